import type { Form } from "../diagram/form.js";
import { keysRead, type Program, TIME_SLOT } from "../diagram/program.js";
import type { Backend, Kernel, RowKernel } from "./backend.js";
import { buffersFor, INTERPRETER } from "./interpreter.js";

/** V8 does not optimise very long functions, so beyond this many terms the loops are faster. */
const MOST_TERMS = 1200;
const MOST_COLUMNS = 48;
const MOST_CACHED = 512;

const cache = new Map<string, unknown>();

/**
 * Source holds only slot numbers; weights and functions are passed in. So no user text can enter
 * it, and runs of one structure share a function that is already optimised.
 */
function compiled<F>(parameters: string, body: string): F {
  let known = cache.get(body);
  if (known === undefined) {
    if (cache.size >= MOST_CACHED) cache.clear();
    known = new Function(parameters, `"use strict";\n${body}`);
    cache.set(body, known);
  }
  return known as F;
}

export interface GeneratedProgram {
  /** The body of a function of `s` (the state), `w` (`weights`) and `f` (`helpers`). */
  readonly source: string;
  readonly weights: readonly number[];
  readonly helpers: readonly unknown[];
}

export function generateProgram(program: Program): GeneratedProgram {
  const weights: number[] = [];
  const helpers: unknown[] = [];
  const helper = (value: unknown): string => `f[${helpers.push(value) - 1}]`;
  const variable = (key: number): string => (key < 0 ? `new${~key}` : `old${key}`);
  const sum = (form: Form): string =>
    [...form]
      .map(([key, weight]) => {
        if (Math.abs(weight) === 1) return `${weight < 0 ? "-" : ""}${variable(key)}`;
        return `w[${weights.push(weight) - 1}] * ${variable(key)}`;
      })
      .join(" + ") || "0";

  const loaded = new Set(program.flatMap(keysRead).filter((key) => key >= 0));
  const lines = [...loaded].map((slot) => `const old${slot} = s[${slot}];`);
  for (const [index, op] of program.entries()) {
    if (op.kind !== "call") {
      const value = op.kind === "map" ? `+${helper(op.map)}(${sum(op.form)})` : sum(op.form);
      lines.push(`const new${op.targets[0]} = ${value};`);
      continue;
    }
    const buffers = buffersFor(op);
    const [x, u, y] = [`x${index}`, `u${index}`, `y${index}`];
    lines.push(
      `const ${x} = ${helper(buffers.x)}, ${u} = ${helper(buffers.u)}, ${y} = ${helper(buffers.result)};`,
      ...op.x.map((form, i) => `${x}[${i}] = ${sum(form)};`),
      ...op.u.flatMap((form, i) => (form ? `${u}[${i}] = ${sum(form)};` : [])),
      `${helper(op.call)}(${op.usesTime ? `s[${TIME_SLOT}]` : "NaN"}, ${x}, ${u}, ${y});`,
      ...op.targets.map((slot, i) => `const new${slot} = ${y}[${op.picks[i]}];`),
    );
  }
  const targets = program.flatMap((op) => op.targets);
  lines.push(
    // Zero times a value is zero exactly when the value is finite.
    `if (${targets.map((slot) => `0 * new${slot}`).join(" + ") || "0"} !== 0) return false;`,
    ...targets.map((slot) => `s[${slot}] = new${slot};`),
    "return true;",
  );
  return { source: lines.join("\n"), weights, helpers };
}

function generateRows(columns: readonly number[]): string {
  const products = columns.map((_, j) => ` + rows[entry + ${j}] * x${j}`).join("");
  return [
    ...columns.map((column, j) => `const x${j} = source[base + ${column}];`),
    "let check = 0;",
    `for (let end = at + count, entry = firstRow * ${columns.length}; at < end; at++, entry += ${columns.length}) {`,
    `  const y = 0${products};`,
    "  out[at] = y;",
    "  check += 0 * y;",
    "}",
    "return check === 0;",
  ].join("\n");
}

const GENERATOR: Backend = {
  name: "generated",

  kernel(program: Program): Kernel {
    if (program.length + program.flatMap(keysRead).length > MOST_TERMS) return INTERPRETER.kernel(program);
    const { source, weights, helpers } = generateProgram(program);
    type Body = (w: Float64Array, f: readonly unknown[], s: Float64Array) => boolean;
    return compiled<Body>("w, f, s", source).bind(undefined, Float64Array.from(weights), helpers);
  },

  rowKernel(columns: readonly number[], rows: Float64Array): RowKernel {
    if (columns.length > MOST_COLUMNS) return INTERPRETER.rowKernel(columns, rows);
    type Body = (rows: Float64Array, ...rest: Parameters<RowKernel>) => boolean;
    const parameters = "rows, source, base, firstRow, count, out, at";
    return compiled<Body>(parameters, generateRows(columns)).bind(undefined, rows);
  },
};

/** The generator, unless the host forbids making code from text, as a content security policy may. */
export function fastestBackend(): Backend {
  try {
    compiled("", "");
    return GENERATOR;
  } catch {
    return INTERPRETER;
  }
}
