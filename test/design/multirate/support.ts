import { readFileSync } from "node:fs";
import { Matrix } from "ml-matrix";
import { constant, gain, periodicController, sum, system } from "../../../blocks/index.js";
import { simulate, ss } from "../../../src/index.js";
import { diagramOf } from "../../support/diagrams.js";

export const casesOf = (file) =>
  JSON.parse(readFileSync(new URL(`../../fixtures/${file}.json`, import.meta.url), "utf8")).cases;

export const times = (...factors) =>
  factors
    .map((each) => new Matrix(each))
    .reduce((a, b) => a.mmul(b))
    .to2DArray();
export const apply = (rows, vector) =>
  rows.map((row) => row.reduce((total, each, j) => total + each * vector[j], 0));
export const scaled = (rows, factor) => rows.map((row) => row.map((each) => each * factor));
export const count = (length, first = 0) => Array.from({ length }, (_, k) => first + k);
export const largest = (values) => Math.max(...values.flat().map(Math.abs));

/** The real coefficients of the monic polynomial with these roots. */
export function polynomialOf(roots) {
  let p = [{ re: 1, im: 0 }];
  for (const { re, im } of roots) {
    const lower = [{ re: 0, im: 0 }, ...p];
    p = [...p, lower[0]].map((each, k) => ({
      re: each.re - re * lower[k].re + im * lower[k].im,
      im: each.im - re * lower[k].im - im * lower[k].re,
    }));
  }
  return p.map(({ re }) => re);
}

/** The places in a signal lifted by time of its entries listed channel by channel. */
export function byChannel(counts) {
  const slots = counts.flatMap((own, channel) => count(own).map((k) => ({ channel, phase: k / own })));
  const inTime = slots.toSorted((a, b) => a.phase - b.phase || a.channel - b.channel);
  return slots.map((slot) => inTime.indexOf(slot));
}

export const columnsByChannel = (rows, counts) => rows.map((row) => byChannel(counts).map((j) => row[j]));
export const rowsByChannel = (rows, counts) => byChannel(counts).map((i) => rows[i]);

/** The loop, with the state x, the output y and the controller's output u. `measured` is x or y. */
export function loopOf({ A, B, C }, controller, { x0 = 0, r, measured = "y", factor = 1, load = 0 } = {}) {
  const blocks = {
    x: system(ss(A, scaled(B, factor), Matrix.eye(A.length)), { x0 }),
    y: gain({ k: C }),
    u: periodicController({ controller }),
    load: constant({ value: B[0].map(() => load) }),
    drive: sum("++"),
    ...(r && { r: constant({ value: r }) }),
  };
  const wires = ["u -> drive.in1", "load -> drive.in2", "drive -> x -> y", `${measured} -> u.in1`];
  return diagramOf(blocks, ...wires, ...(r ? ["r -> u.in2"] : []));
}

export function runLoop(plant, controller, until, options) {
  const run = simulate(loopOf(plant, controller, options), { until, every: until, record: ["x", "y", "u"] });
  return { x: run.signal("x"), y: run.signal("y"), u: run.signal("u") };
}

/** The largest distance from `target` on 201 points of a frame. */
export const strayIn = (signal, start, frame, target) =>
  largest(count(201).map((k) => signal.at(start + (k * frame) / 200).map((value, j) => value - target[j])));

export const oscillator = ss(
  [
    [0, 2 * Math.PI],
    [-2 * Math.PI, 0],
  ],
  [0, 1],
  [1, 0],
);

/** Its mode at -2 is neither reached nor shown, as `B` and `C` choose. */
export const twoModes = (B, C) =>
  ss(
    [
      [1, 0],
      [0, -2],
    ],
    B,
    C,
  );
