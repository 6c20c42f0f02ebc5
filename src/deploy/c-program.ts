import type { Routine, Step } from "../../blocks/wordlength/routine.js";
import { range } from "../numerics/matrix.js";
import { toSeconds } from "../time/rational.js";

/** How one kind of arithmetic is written in C. The state is always `s`. */
export interface Dialect<Sum> {
  readonly type: string;
  readonly includes: readonly string[];
  /** Lines for the opening comment. */
  readonly notes: readonly string[];
  readonly constants: Readonly<Record<string, string>>;
  readonly counters: readonly string[];
  value(number: number): string;
  sample(input: string): string;
  /** How physical values become `type` and back, if it holds codes. */
  readonly real?: { sample(value: string): string; output(code: string): string };
  assign(target: string, sum: Sum): string[];
  /** The functions that the text so far has called. */
  helpers(): string[];
}

export function doubleLiteral(value: number): string {
  const text = String(value);
  return /[.e]/.test(text) ? text : `${text}.0`;
}

/** With the longest suffix, this keeps names apart in the 31 characters that every linker reads. */
const LONGEST_NAME = 21;

/** Every use adds a suffix, so it cannot be a keyword either. */
export function safeIdentifier(text: string): string {
  const words = text
    .normalize("NFKD")
    .replace(/\p{M}/gu, "")
    .match(/[A-Za-z0-9]+/g);
  const joined = words?.join("_") ?? "";
  return (/^[A-Za-z]/.test(joined) ? joined : `controller_${joined}`)
    .slice(0, LONGEST_NAME)
    .replace(/_$/, "");
}

const indented = (lines: readonly string[]): string[] => lines.map((line) => `    ${line}`);

const functionText = (head: string, body: readonly string[]): string =>
  [head, "{", ...indented(body), "}"].join("\n");

function atTicks<Sum>({ steps, ticks }: Routine<Sum>, linesOf: (step: Step<Sum>) => string[]): string[] {
  if (ticks === 1) return linesOf(steps[0]);
  const cases = steps.flatMap((step) => {
    const lines = linesOf(step);
    return lines.length === 0 ? [] : [`case ${step.tick}:`, ...indented([...lines, "break;"])];
  });
  return ["switch (s->tick) {", ...cases, "default:", "    break;", "}"];
}

/** A header, and a source file that repeats the header so that it compiles alone. */
export function programText<Sum>(
  name: string,
  routine: Routine<Sum>,
  dialect: Dialect<Sum>,
): { header: string; source: string } {
  const { type, real } = dialect;
  const { measurements, references, outputs, ticks, x0 } = routine;
  const macro = name.toUpperCase();
  const isDifference = routine.steps.some(({ reads }) => reads.some(({ minus }) => minus !== undefined));
  const ports = references > 0 ? "the measurement's channels, then the reference's" : "the measurement";
  const heads = {
    init: `void ${name}_init(${name}_state *s)`,
    step: `void ${name}_step(${name}_state *s, const ${type} in[], ${type} out[])`,
    real: `void ${name}_step_real(${name}_state *s, const double in[], double out[])`,
  };
  const constants = {
    PERIOD: doubleLiteral(toSeconds(routine.period)),
    INPUTS: isDifference ? measurements : measurements + references,
    ...(real ? { REAL_INPUTS: measurements + references } : {}),
    OUTPUTS: outputs,
    ...dialect.constants,
  };
  const header = [
    "/* A controller in C99, written by Intersample.",
    ...dialect.notes.map((note) => ` *   ${note}`),
    " */",
    `#ifndef INTERSAMPLE_${name}_H`,
    `#define INTERSAMPLE_${name}_H`,
    "",
    ...dialect.includes.flatMap((file) => [`#include <${file}>`, ""]),
    ...Object.entries(constants).map(([key, value]) => `#define ${macro}_${key} ${value}`),
    "",
    "typedef struct {",
    `    ${type} reg[${Math.max(routine.registers, 1)}]; /* the states, then the samples of this frame */`,
    `    ${type} out[${outputs}];`,
    "    unsigned tick;",
    ...dialect.counters.map((counter) => `    uint64_t ${counter};`),
    `} ${name}_state;`,
    "",
    `${heads.init};`,
    "",
    `/* Call it every ${macro}_PERIOD seconds, and hold out until the next call.`,
    ` * in is ${isDifference ? "reference minus measurement" : ports}${real ? "; in and out are codes" : ""}. */`,
    `${heads.step};`,
    "",
    ...(real ? [`/* The same step in physical units. in is ${ports}. */`, `${heads.real};`, ""] : []),
    "#endif",
    "",
  ].join("\n");

  const init = [
    "unsigned i;",
    `for (i = 0; i < ${Math.max(routine.registers, 1)}u; i++) s->reg[i] = 0;`,
    `for (i = 0; i < ${outputs}u; i++) s->out[i] = 0;`,
    ...x0.flatMap((value, i) => (value === 0 ? [] : `s->reg[${i}] = ${dialect.value(value)};`)),
    ...["tick", ...dialect.counters].map((field) => `s->${field} = 0;`),
  ];
  const compute = [
    ...(x0.length > 0 ? [`${type} next[${x0.length}];`] : []),
    ...atTicks(routine, ({ writes, next }) => [
      ...writes.flatMap(({ channel, sum }) => dialect.assign(`s->out[${channel}]`, sum)),
      ...next.flatMap((sum, i) => dialect.assign(`next[${i}]`, sum)),
      ...next.map((_, i) => `s->reg[${i}] = next[${i}];`),
    ]),
    `s->tick = (s->tick + 1u) % ${ticks}u;`,
  ];
  const stepWith = (
    sample: (read: Step<Sum>["reads"][number]) => string,
    output: (held: string) => string,
  ): string[] => [
    ...(routine.registers === x0.length ? ["(void)in;"] : []),
    ...atTicks(routine, ({ reads }) => reads.map((read) => `s->reg[${read.register}] = ${sample(read)};`)),
    `${name}_compute(s);`,
    ...range(outputs).map((i) => `out[${i}] = ${output(`s->out[${i}]`)};`),
  ];
  const functions = [
    functionText(`static void ${name}_compute(${name}_state *s)`, compute),
    functionText(heads.init, init),
    functionText(
      heads.step,
      stepWith(({ channel, minus }) => dialect.sample(`in[${minus ?? channel}]`), String),
    ),
  ];
  if (real) {
    const body = stepWith(
      ({ channel, minus }) => real.sample(`in[${channel}]${minus === undefined ? "" : ` - in[${minus}]`}`),
      real.output,
    );
    functions.push(functionText(heads.real, body));
  }
  return { header, source: `${header}\n${[...dialect.helpers(), ...functions].join("\n\n")}\n` };
}
