import fc from "fast-check";
import { froh, gain, ghf, mux, pam, ramp, sampler, sine, step, system, zoh } from "../../blocks/index.js";
import { Diagram, ss } from "../../src/index.js";

/** Every time in a random diagram is a whole number of these per second. */
export const TICKS_PER_SECOND = 60;
export const UNTIL_TICKS = 120;

const within = (size) => fc.integer({ min: -100, max: 100 }).map((n) => (size * n) / 100);
const list = (length, entry) => fc.array(entry, { minLength: length, maxLength: length });
const clock = { period: fc.constantFrom(6, 12, 18, 30), offset: fc.constantFrom(0, 0, 3, 7, 20) };
const matrices = (size) =>
  fc.integer({ min: 1, max: 3 }).chain((n) =>
    fc.record({
      A: list(n, list(n, within(size))),
      B: list(n, within(1)),
      C: list(n, within(1)),
      D: fc.oneof(fc.constant(0), within(1)),
      x0: list(n, within(1)),
    }),
  );

const node = (kind, fields) => fc.record({ kind: fc.constant(kind), ...fields });
const source = fc.oneof(
  node("step", { time: fc.integer({ min: 0, max: 40 }), value: within(2) }),
  node("ramp", { time: fc.integer({ min: 0, max: 40 }), slope: within(2) }),
  node("sine", { omega: within(8), phase: within(3) }),
);
const dynamic = fc.oneof(
  { weight: 3, arbitrary: node("continuous", { model: matrices(2) }) },
  { weight: 2, arbitrary: node("discrete", { model: matrices(0.5), ...clock }) },
  node("sampler", { side: fc.constantFrom("before", "after"), ...clock }),
  node("zoh", { initial: within(1), ...clock }),
  node("froh", { beta: within(1), ...clock }),
  node("pam", { width: fc.integer({ min: 1, max: 6 }), ...clock }),
  node("stepped", { weights: list(3, within(1)), ...clock }),
  node("polynomial", { coefficients: list(3, within(1)), ...clock }),
);

/**
 * Two sources and some dynamic nodes, each fed by a mix of any two nodes. The mixes are weak enough
 * for every algebraic loop to be a contraction, which lets the reference solve them by iteration.
 */
export const randomNodes = fc.integer({ min: 2, max: 6 }).chain((count) => {
  const feed = fc.record({
    from: list(2, fc.integer({ min: 0, max: count + 1 })),
    mix: list(2, within(0.4)),
  });
  const fed = fc.tuple(dynamic, feed).map(([own, inputs]) => ({ ...own, ...inputs }));
  return fc.tuple(list(2, source), list(count, fed)).map((parts) => parts.flat());
});

function blockOf(node) {
  const seconds = (ticks) => ticks / TICKS_PER_SECOND;
  const timing = { period: seconds(node.period), offset: seconds(node.offset) };
  const { A, B, C, D, x0 } = node.model ?? {};
  const builders = {
    step: () => step({ time: seconds(node.time), value: node.value }),
    ramp: () => ramp({ time: seconds(node.time), slope: node.slope }),
    sine: () => sine({ omega: node.omega, phase: node.phase }),
    continuous: () => system(ss(A, B, C, D), { x0 }),
    discrete: () => system(ss(A, B, C, D, { period: timing.period }), { x0, offset: timing.offset }),
    sampler: () => sampler({ ...timing, side: node.side }),
    zoh: () => zoh({ ...timing, initial: node.initial }),
    froh: () => froh({ ...timing, beta: node.beta }),
    pam: () => pam({ ...timing, width: seconds(node.width), normalize: false }),
    stepped: () => ghf({ ...timing, weights: node.weights }),
    polynomial: () => ghf({ ...timing, polynomial: node.coefficients }),
  };
  return builders[node.kind]();
}

export const namesOf = (nodes, nameOf = (i) => `n${i}`) => nodes.map((_, i) => nameOf(i));

/** `arrange` may reorder the lists of blocks and of wires. */
export function buildRandom(nodes, arrange = (items) => items, names = namesOf(nodes)) {
  const blocks = nodes.map((node, i) => [names[i], blockOf(node)]);
  const wires = [];
  for (const [i, { from, mix }] of nodes.entries()) {
    if (!from) continue;
    blocks.push([`pair${i}`, mux(2)], [`mix${i}`, gain([mix])]);
    wires.push(...from.map((j, port) => [names[j], `pair${i}.in${port + 1}`]), [
      `pair${i}`,
      `mix${i}`,
      names[i],
    ]);
  }
  const diagram = new Diagram();
  for (const [name, block] of arrange(blocks)) diagram.add(name, block);
  for (const wire of arrange(wires)) diagram.connect(...wire);
  return diagram;
}
