import { TICKS_PER_SECOND, UNTIL_TICKS } from "./random-diagram.js";

const dot = (a, b) => a.reduce((sum, value, i) => sum + value * b[i], 0);
const advanced = ({ A, B }, x, u) => A.map((row, i) => dot(row, x) + B[i] * u);
const inputOf = ({ from, mix }, outputs) => mix[0] * outputs[from[0]] + mix[1] * outputs[from[1]];
const isDue = (node, tick) => node.period && tick >= node.offset && (tick - node.offset) % node.period === 0;

/** A node's output `fraction` of a tick after `tick`, straight from the definition of its block. */
function outputOf(node, state, u, tick, fraction) {
  const t = (tick + fraction) / TICKS_PER_SECOND;
  if (node.kind === "sine") return Math.sin(node.omega * t + node.phase);
  if (node.kind === "step") return tick >= node.time ? node.value : 0;
  if (node.kind === "ramp") return tick >= node.time ? node.slope * (t - node.time / TICKS_PER_SECOND) : 0;
  if (node.kind === "continuous") return dot(node.model.C, state.x) + node.model.D * u;
  if (state.since === undefined) return node.initial ?? 0;
  const age = tick - state.since;
  const s = (age + fraction) / TICKS_PER_SECOND;
  if (node.kind === "froh")
    return state.v + (node.beta * (state.v - state.previous) * (age + fraction)) / node.period;
  if (node.kind === "pam") return age < node.width ? state.v : 0;
  if (node.kind === "stepped") return node.weights[Math.floor((3 * age) / node.period)] * state.v;
  if (node.kind === "polynomial") return node.coefficients.reduce((sum, c) => sum * s + c, 0) * state.v;
  return state.v;
}

function ticked(node, state, u, tick) {
  if (node.kind !== "discrete") return { since: tick, v: u, previous: state.v ?? 0 };
  return {
    since: tick,
    v: dot(node.model.C, state.x) + node.model.D * u,
    x: advanced(node.model, state.x, u),
  };
}

function fixedPoint(nodes, update) {
  let outputs = nodes.map(() => 0);
  for (let round = 0; round < 200; round++) {
    const next = nodes.map((node, i) => update(node, i, node.from ? inputOf(node, outputs) : 0));
    if (next.every((value, i) => value === outputs[i])) break;
    outputs = next;
  }
  return outputs;
}

/**
 * A simulator that shares nothing with the product: integer ticks, loops solved by iteration, and
 * the classical Runge-Kutta rule. Gives every node's output at every tick.
 */
export function referenceResponse(nodes, substeps = 4) {
  let states = nodes.map((node) => ({ x: node.model?.x0 }));
  const settle = (at, tick, fraction) =>
    fixedPoint(nodes, (node, i, u) => outputOf(node, at[i], u, tick, fraction));
  const mapFlowing = (change) =>
    states.map((state, i) =>
      nodes[i].kind === "continuous" ? { x: state.x.map((x, j) => change(x, i, j)) } : state,
    );
  const slopes = (at, tick, fraction) => {
    const outputs = settle(at, tick, fraction);
    return nodes.map(
      (node, i) => node.kind === "continuous" && advanced(node.model, at[i].x, inputOf(node, outputs)),
    );
  };

  const response = [];
  for (let tick = 0; tick <= UNTIL_TICKS; tick++) {
    const before = settle(states, tick - 1, 1);
    const stateAfter = (node, i, u) =>
      isDue(node, tick)
        ? ticked(node, states[i], node.side === "before" ? inputOf(node, before) : u, tick)
        : states[i];
    const after = fixedPoint(nodes, (node, i, u) => outputOf(node, stateAfter(node, i, u), u, tick, 0));
    states = nodes.map((node, i) => stateAfter(node, i, node.from ? inputOf(node, after) : 0));
    response.push({ before, after });

    const h = 1 / TICKS_PER_SECOND / substeps;
    for (let k = 0; k < substeps; k++) {
      const stage = (slope, part) =>
        slopes(
          mapFlowing((x, i, j) => x + part * h * slope[i][j]),
          tick,
          (k + part) / substeps,
        );
      const k1 = slopes(states, tick, k / substeps);
      const k2 = stage(k1, 0.5);
      const k3 = stage(k2, 0.5);
      const k4 = stage(k3, 1);
      states = mapFlowing((x, i, j) => x + (h / 6) * (k1[i][j] + 2 * k2[i][j] + 2 * k3[i][j] + k4[i][j]));
    }
  }
  return response;
}
