import { type Model, ss } from "intersample";
import { designH2, designHInfinity, generalizedPlant } from "intersample/design";
import { zeros } from "../src/numerics/matrix.js";
import { short, table } from "../src/report/text.js";

const MASSES = 9;
const RUNS = 3;

/** A free chain of unit masses and springs, lightly damped, pushed and measured at both ends. */
function chain(): Model {
  const A = zeros(2 * MASSES, 2 * MASSES);
  for (let i = 0; i < MASSES; i++) {
    A[i][MASSES + i] = 1;
    for (const j of [i - 1, i + 1].filter((each) => each >= 0 && each < MASSES)) {
      for (const [offset, strength] of [
        [0, 1],
        [MASSES, 0.05],
      ]) {
        A[MASSES + i][offset + j] += strength;
        A[MASSES + i][offset + i] -= strength;
      }
    }
  }
  const [B, C] = [zeros(2 * MASSES, 2), zeros(2, 2 * MASSES)];
  for (const [channel, mass] of [0, MASSES - 1].entries()) {
    B[MASSES + mass][channel] = 1;
    C[channel][mass] = 1;
  }
  return ss(A, B, C);
}

function timed<T>(action: () => T): { result: T; seconds: number } {
  const start = process.cpuUsage();
  const result = action();
  const { user, system } = process.cpuUsage(start);
  return { result, seconds: (user + system) / 1e6 };
}

/** Prints the CPU time of an H2 and an H-infinity design, each with its check, for 20 states and four rates. */
export function benchmarkDesigns(): void {
  const { model } = generalizedPlant({
    plant: chain(),
    disturbance: 1,
    noise: "0.05/(0.05*s+1)",
    controlWeight: 0.2,
  });
  const problem = { plant: model, frame: 1.2, samples: [6, 4], updates: [12, 3] };
  const rows = [designH2, designHInfinity].map((design) => {
    const runs = Array.from({ length: RUNS }, () => timed(() => design(problem)));
    const times = [runs[0].seconds, Math.min(...runs.map(({ seconds }) => seconds))];
    return [
      design.method,
      short(runs[0].result.norm, 6),
      ...times.map((seconds) => `${short(seconds, 2)} s`),
    ];
  });
  console.log(
    `Designs for ${model.order} states, sampled every 0.2 and 0.3 s and updated every 0.1 and 0.4 s\n`,
  );
  console.log(table([["method", "norm", "first (CPU)", `best of ${RUNS}`], ...rows]).join("\n"));
}
