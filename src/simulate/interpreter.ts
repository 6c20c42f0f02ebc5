import { LoopFailure } from "../diagram/loops.js";
import {
  buffersFor,
  type CallBuffers,
  formsOf,
  type Program,
  TIME_SLOT,
  targetsOf,
} from "../diagram/program.js";
import { gather, mapped, positionsOf } from "../lists.js";
import type { Backend, Kernel, OutputRows, RowKernel } from "./backend.js";
import { overflowError, SimulationError } from "./failure.js";

/** Runs a program as loops over its packed forms. */
class Interpreter {
  private readonly targets: Int32Array;
  /** The new value of each target. */
  private readonly results: Float64Array;
  private readonly formEnds: Int32Array;
  /** A slot, or `~i` for `results[i]`. */
  private readonly keys: Int32Array;
  private readonly weights: Float64Array;
  private readonly buffers: (CallBuffers | undefined)[];
  /** For each op, how many linear ones come in a row from there. */
  private readonly linearRuns: Int32Array;
  private nextForm = 0;
  private nextResult = 0;

  constructor(private readonly program: Program) {
    const targets = targetsOf(program);
    const positions = positionsOf(targets);
    const formEnds = [0];
    const keys: number[] = [];
    const weights: number[] = [];
    for (const form of gather(program, formsOf)) {
      for (const key of form.keys()) keys.push(key < 0 ? ~(positions.get(~key) ?? ~key) : key);
      for (const weight of form.values()) weights.push(weight);
      formEnds.push(keys.length);
    }
    this.targets = new Int32Array(targets);
    this.results = new Float64Array(targets.length);
    this.formEnds = new Int32Array(formEnds);
    this.keys = new Int32Array(keys);
    this.weights = new Float64Array(weights);
    this.buffers = mapped(program, (op) => (op.kind === "call" ? buffersFor(op) : undefined));
    this.linearRuns = new Int32Array(program.length);
    for (let index = program.length - 1, count = 0; index >= 0; index--) {
      count = program[index].kind === "linear" ? count + 1 : 0;
      this.linearRuns[index] = count;
    }
  }

  run(state: Float64Array): boolean {
    const { results, targets, linearRuns } = this;
    this.nextForm = 0;
    this.nextResult = 0;
    for (let index = 0; index < linearRuns.length; index += linearRuns[index] || 1) {
      if (linearRuns[index] > 0) this.runLinear(linearRuns[index], state);
      else this.runOp(index, state);
    }
    for (let i = 0; i < results.length; i++) if (!Number.isFinite(results[i])) return false;
    for (let i = 0; i < results.length; i++) state[targets[i]] = results[i];
    return true;
  }

  /** Runs every op whatever happens, and stores all results; one that throws gives NaN. */
  survey(state: Float64Array, onFault: (index: number, value: number, thrown?: unknown) => void): void {
    let [form, result] = [0, 0];
    for (const [index, op] of this.program.entries()) {
      [this.nextForm, this.nextResult] = [form, result];
      const own = this.results.subarray(result, result + op.targets.length);
      try {
        this.runOp(index, state);
        const bad = own.find((value) => !Number.isFinite(value));
        if (bad !== undefined) onFault(index, bad);
      } catch (thrown) {
        own.fill(Number.NaN);
        onFault(index, Number.NaN, thrown);
      }
      form += formsOf(op).length;
      result += op.targets.length;
    }
    for (const [i, slot] of this.targets.entries()) state[slot] = this.results[i];
  }

  private runOp(index: number, state: Float64Array): void {
    const op = this.program[index];
    const buffers = this.buffers[index];
    const { results, nextResult: first } = this;
    if (op.kind === "call" && buffers) {
      const { x, u, result } = buffers;
      const { picks } = op;
      this.readForms(x.length, state, x, 0);
      for (let i = 0; i < u.length; i++) if (op.u[i]) this.readForms(1, state, u, i);
      for (let i = 0; i < picks.length; i++) result[picks[i]] = Number.NaN;
      op.call(op.usesTime ? state[TIME_SLOT] : Number.NaN, x, u, result);
      for (let i = 0; i < picks.length; i++) results[first + i] = result[picks[i]];
      this.nextResult += picks.length;
    } else {
      this.runLinear(1, state);
      if (op.kind === "map") results[first] = op.map(results[first]);
    }
  }

  private runLinear(count: number, state: Float64Array): void {
    this.readForms(count, state, this.results, this.nextResult);
    this.nextResult += count;
  }

  /** Writes the next `count` forms to `out`, from `at` on. */
  private readForms(count: number, state: Float64Array, out: Float64Array, at: number): void {
    const { keys, weights, results, formEnds, nextForm } = this;
    let term = formEnds[nextForm];
    for (let k = 0; k < count; k++) {
      const end = formEnds[nextForm + k + 1];
      // Adding to -0 changes no value, not even the sign of a zero.
      let sum = term === end ? 0 : -0;
      for (; term < end; term++) {
        const key = keys[term];
        sum += weights[term] * (key < 0 ? results[~key] : state[key]);
      }
      out[at + k] = sum;
    }
    this.nextForm += count;
  }
}

export const INTERPRETER: Backend = {
  name: "interpreted",

  kernel(program: Program): Kernel {
    const interpreter = new Interpreter(program);
    return (state) => interpreter.run(state);
  },

  cycleKernel: () => undefined,

  stageKernel: () => undefined,

  rowKernel({ stride, columns, weights, safeSize }: OutputRows): RowKernel {
    return ({ source, base, repeats, firstRow, count, at }, out) => {
      for (let row = base, point = at; row < base + repeats * stride; row += stride) {
        let size = 0;
        for (const column of columns) size += Math.abs(source[row + column]);
        if (!(size < safeSize)) return false;
        for (let left = count, entry = firstRow * columns.length; left > 0; left--) {
          let sum = 0;
          for (let j = 0; j < columns.length; j++) sum += weights[entry++] * source[row + columns[j]];
          out[point++] = sum;
        }
      }
      return true;
    };
  },
};

/** Runs `program` even if some results are not numbers. */
export function runRegardless(program: Program, state: Float64Array): void {
  if (program.length > 0) new Interpreter(program).survey(state, () => {});
}

/** Finds the first op of `program` that fails on `state`. `thrown` is what its kernel threw, if anything. */
export function explainFailure(program: Program, state: Float64Array, thrown?: unknown): SimulationError {
  const time = state[TIME_SLOT];
  let error: SimulationError | undefined;
  new Interpreter(program).survey(state.slice(), (index, value, cause) => {
    const { block, kind } = program[index];
    if (cause !== undefined) error ??= threwError(time, block, cause);
    else if (kind === "linear") error ??= overflowError(time, block);
    else error ??= notFiniteError(time, block, value);
  });
  return error ?? threwError(time, undefined, thrown ?? "a result that is not finite, and not repeatable");
}

function notFiniteError(time: number, block: string, value: number): SimulationError {
  const causes = Number.isNaN(value)
    ? "Look for 0/0, a root or logarithm of a negative number, a result left unwritten, or an input used without feedthrough."
    : "Look for a division by zero, or a solution that overflows.";
  return new SimulationError(`its function gives ${value}. ${causes}`, time, block);
}

function threwError(time: number, block: string | undefined, cause: unknown): SimulationError {
  if (cause instanceof LoopFailure) return new SimulationError(cause.message, time, block);
  const message = cause instanceof Error ? cause.message : String(cause);
  return new SimulationError(
    `${block === undefined ? "a block's" : "its"} function failed: ${message}`,
    time,
    block,
    { cause },
  );
}
