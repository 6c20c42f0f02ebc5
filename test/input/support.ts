import { readFileSync } from "node:fs";
import {
  DesignError,
  InputError,
  parseScenario,
  runScenario,
  type ScenarioOptions,
} from "../../src/index.js";

export const LOOP = `version: 1
parameters: { T: 0.5, a: 2 }
designs:
  lq: { method: lqr, plant: plant, Q: [1, 2], R: 1 }
blocks:
  r: { type: step }
  e: { type: sum, signs: "+-" }
  adc: { type: sampler, period: T }
  law: { type: tf, num: [0.6, -0.45], den: [1, -1], period: T }
  plant: { type: ss, A: [[0, 1], [-2, -3]], B: [[0], [1]], C: [[1, 0]], x0: [1, 2] }
wires:
  - r -> e.in1
  - e -> adc -> law -> plant -> e.in2
run: { until: 2, every: 0.5, solver: auto, record: [plant], probes: [0.75, 2] }
checks:
  - { signal: plant, measure: maximum, max: 9 }
`;

/** What `run --json` prints. */
export function resultOf(text: string, options: ScenarioOptions = {}) {
  const { run: _, ...result } = runScenario(parseScenario(text, options), options);
  return result;
}

/** `text` with `from`, which it must hold, replaced. */
export function changed(text: string, from: string, to: string): string {
  if (!text.includes(from)) throw new Error(`the sample has no ${from}`);
  return text.replace(from, () => to);
}

export function storedFile(name: string): Uint8Array {
  return readFileSync(new URL(`files/${name}`, import.meta.url));
}

/** Lets any fault but a typed error through. */
export function succeeds(action: () => unknown): boolean {
  try {
    action();
    return true;
  } catch (error) {
    if (error instanceof InputError || error instanceof DesignError) return false;
    throw error;
  }
}
