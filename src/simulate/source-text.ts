import type { Form } from "../diagram/form.js";
import { buffersFor, keysRead, type Program, TIME_SLOT, targetsOf } from "../diagram/program.js";
import { type Formula, formulasOf } from "../expression/formula.js";
import { positionsOf } from "../lists.js";
import { range } from "../numerics/matrix.js";
import type { Cycle, OutputRows, Stages } from "./backend.js";

/**
 * The body of a function of `w` (`weights`), `f` (`helpers`) and the kernel's own arguments. The text
 * holds only slot numbers, so no user text can enter it, and runs of one structure share it.
 */
export interface Generated {
  readonly source: string;
  readonly weights: readonly number[];
  readonly helpers: readonly unknown[];
}

const OPERATORS = { "+": "+", "-": "-", "*": "*", "/": "/", "^": "**" };

class Writer {
  readonly weights: number[] = [];
  readonly helpers: unknown[] = [];
  private locals = 0;

  /** Declares `prefix + slot` for each target. `old` names the variable that holds a slot beforehand. */
  statements(program: Program, prefix: string, old: (slot: number) => string, time: string): string[] {
    const sum = (form: Form): string =>
      [...form]
        .map(([key, weight]) => {
          const variable = key < 0 ? `${prefix}${~key}` : old(key);
          if (Math.abs(weight) === 1) return `${weight < 0 ? "-" : ""}${variable}`;
          return `w${this.weights.push(weight) - 1} * ${variable}`;
        })
        .join(" + ") || "0";
    const helper = (value: unknown): string => `f${this.helpers.push(value) - 1}`;

    return program.flatMap((op) => {
      if (op.kind !== "call") {
        const value = op.kind === "map" ? `+${helper(op.map)}(${sum(op.form)})` : sum(op.form);
        return `const ${prefix}${op.targets[0]} = ${value};`;
      }
      const formulas = formulasOf(op.call);
      if (formulas) {
        const names = [...op.x, ...op.u].map(() => `v${this.locals++}`);
        const variables = [op.usesTime ? time : "NaN", ...names];
        return [
          ...[...op.x, ...op.u].map((form, i) => `const ${names[i]} = ${form ? sum(form) : "NaN"};`),
          ...op.targets.map(
            (slot, i) => `const ${prefix}${slot} = ${this.formula(formulas[op.picks[i]], variables)};`,
          ),
        ];
      }
      const buffers = buffersFor(op);
      const [x, u, result] = [buffers.x, buffers.u, buffers.result].map(helper);
      return [
        ...op.x.map((form, i) => `${x}[${i}] = ${sum(form)};`),
        ...op.u.flatMap((form, i) => (form ? `${u}[${i}] = ${sum(form)};` : [])),
        ...op.picks.map((pick) => `${result}[${pick}] = NaN;`),
        `${helper(op.call)}(${op.usesTime ? time : "NaN"}, ${x}, ${u}, ${result});`,
        ...op.targets.map((slot, i) => `const ${prefix}${slot} = ${result}[${op.picks[i]}];`),
      ];
    });
  }

  private formula(node: Formula, variables: readonly string[]): string {
    const text = (operand: Formula): string => this.formula(operand, variables);
    switch (node.kind) {
      case "number":
        return `w${this.weights.push(node.value) - 1}`;
      case "variable":
        return variables[node.index];
      case "negate":
        return `(-${text(node.operand)})`;
      case "binary":
        return `(${text(node.left)} ${OPERATORS[node.operator]} ${text(node.right)})`;
      case "call":
        return `f${this.helpers.push(node.apply) - 1}(${node.args.map(text).join(", ")})`;
    }
  }

  finish(lines: readonly string[]): Generated {
    const { weights, helpers } = this;
    const loads = [
      ...weights.map((_, i) => `const w${i} = w[${i}];`),
      ...helpers.map((_, i) => `const f${i} = f[${i}];`),
    ];
    return { source: [...loads, ...lines].join("\n"), weights, helpers };
  }
}

function slotsRead(program: Program): number[] {
  return [...new Set(program.flatMap(keysRead).filter((key) => key >= 0))];
}

/** Zero times a value is zero exactly when the value is finite. */
function anyNotFinite(variables: readonly string[]): string {
  return `${variables.map((variable) => `0 * ${variable}`).join(" + ") || "0"} !== 0`;
}

/** A `Kernel` of the state `s`. */
export function programText(program: Program): Generated {
  const writer = new Writer();
  const targets = targetsOf(program);
  return writer.finish([
    ...slotsRead(program).map((slot) => `const old${slot} = s[${slot}];`),
    ...writer.statements(program, "new", (slot) => `old${slot}`, `s[${TIME_SLOT}]`),
    `if (${anyNotFinite(targets.map((slot) => `new${slot}`))}) return false;`,
    ...targets.map((slot) => `s[${slot}] = new${slot};`),
    "return true;",
  ]);
}

/** A `StageKernel` of `s`, `y` and `work`, which keeps the stages in local variables. */
export function stagesText({ program, slots, rates, tableau }: Stages): Generated {
  const writer = new Writer();
  const n = slots.length;
  const component = positionsOf(slots);
  const lines = [
    ...slotsRead(program).flatMap((slot) => (component.has(slot) ? [] : `const old${slot} = s[${slot}];`)),
    "const { times, slopes, points } = work;",
    "const h = times[2];",
    ...slots.map((_, i) => `const y${i} = y[${i}], k0_${i} = slopes[${i}];`),
  ];
  const results: string[] = [];
  for (const [row, { share, weights }] of tableau.entries()) {
    const stage = row + 1;
    const point = (i: number): string => `p${stage}_${i}`;
    const rise = (i: number): string => weights.map((weight, j) => `${weight} * k${j}_${i}`).join(" + ");
    const old = (slot: number): string =>
      component.has(slot) ? point(component.get(slot) ?? 0) : `old${slot}`;
    lines.push(
      `const t${stage} = times[0] + (times[1] + ${share} * h);`,
      ...slots.map((_, i) => `const ${point(i)} = y${i} + h * (${rise(i)});`),
      ...writer.statements(program, `new${stage}_`, old, `t${stage}`),
      ...rates.map((slot, i) => `const k${stage}_${i} = slopes[${stage * n + i}] = new${stage}_${slot};`),
      ...slots.map((_, i) => `points[${row * n + i}] = ${point(i)};`),
    );
    results.push(...targetsOf(program).map((slot) => `new${stage}_${slot}`));
  }
  return writer.finish([...lines, `return !(${anyNotFinite(results)});`]);
}

/** A `CycleKernel` of `s`, `history`, `base` and `count`, which keeps the state in local variables. */
export function cycleText({ flow, instant, after, before }: Cycle): Generated {
  const writer = new Writer();
  const [moved, set] = [new Set(targetsOf(flow)), new Set(targetsOf(instant))];
  const start = (slot: number): string => `old${slot}`;
  const middle = (slot: number): string => (moved.has(slot) ? `moved${slot}` : start(slot));
  const end = (slot: number): string => (set.has(slot) ? `new${slot}` : middle(slot));
  const written = [...new Set([...moved, ...set])];
  const row = [...after.map(end), ...before.map(middle)];
  const slots = new Set([...slotsRead(flow), ...slotsRead(instant), ...written, ...after]);
  return writer.finish([
    ...[...slots].map((slot) => `let ${start(slot)} = s[${slot}];`),
    "let done = 0;",
    "try {",
    `for (; done < count; done++, base += ${row.length + 1}) {`,
    ...writer.statements(flow, "moved", start, "NaN"),
    ...writer.statements(instant, "new", middle, "history[base]"),
    `if (${anyNotFinite([...[...moved].map(middle), ...[...set].map(end)])}) break;`,
    ...row.map((variable, i) => `history[base + ${i + 1}] = ${variable};`),
    ...written.map((slot) => `${start(slot)} = ${end(slot)};`),
    "}",
    // The engine goes through that instant again on its ordinary path, which explains the failure.
    "} catch {}",
    ...written.map((slot) => `s[${slot}] = ${start(slot)};`),
    "return done;",
  ]);
}

/** A `RowKernel` of `weights`, `safeSize`, `stretches` and `out`; given `count`, for stretches of just so many points. */
export function rowsText({ stride, columns }: OutputRows, count?: number): string {
  const n = columns.length;
  const size = columns.map((_, j) => ` + Math.abs(x${j})`).join("");
  const sum = (weight: (column: number) => string): string =>
    `0${columns.map((_, j) => ` + ${weight(j)} * x${j}`).join("")}`;
  const points =
    count === undefined
      ? [
          `for (let end = at + count, entry = firstRow * ${n}; at < end; at++, entry = (entry + ${n}) | 0)`,
          `out[at] = ${sum((j) => `weights[(entry + ${j}) | 0]`)};`,
        ]
      : range(count).map((k) => `out[at++] = ${sum((j) => `w${k * n + j}`)};`);
  return [
    "const { source, firstRow, count } = stretches;",
    "let { base, at } = stretches;",
    ...range((count ?? 0) * n).map((i) => `const w${i} = weights[firstRow * ${n} + ${i}];`),
    `for (let left = stretches.repeats; left > 0; left--, base += ${stride}) {`,
    ...columns.map((column, j) => `const x${j} = source[base + ${column}];`),
    `if (!(0${size} < safeSize)) return false;`,
    ...points,
    "}",
    "return true;",
  ].join("\n");
}
