import { spawnSync } from "node:child_process";

export interface Measurement {
  readonly seconds: number;
  readonly error: number;
}

/** The measurements, or why there are none. */
export type Baseline<T> =
  { readonly results: Readonly<Record<string, T | undefined>> } | { readonly missing: string };

function output(command: string, args: readonly string[]): string | undefined {
  const { status, stdout } = spawnSync(command, args, { encoding: "utf8" });
  return status === 0 ? stdout : undefined;
}

export function cFloor(): Baseline<Measurement> {
  const binary = "bench/build/floor";
  if (output(process.env.CC ?? "cc", ["-O2", "bench/floor.c", "-lm", "-o", binary]) === undefined) {
    return { missing: "no C compiler could build bench/floor.c (set CC)" };
  }
  const json = output(binary, []);
  return json === undefined ? { missing: "the compiled floor failed" } : { results: JSON.parse(json) };
}

function pythonWithScipy(): string | undefined {
  // Debian's python3-scipy belongs to the system's Python, which need not be the first on the PATH.
  const candidates = process.env.PYTHON ? [process.env.PYTHON] : ["python3", "/usr/bin/python3"];
  return candidates.find((command) => output(command, ["-c", "import scipy"]) !== undefined);
}

export function numpyDense(size: {
  states: number;
  periods: number;
  period: number;
}): { seconds: number; final: number } | undefined {
  const python = pythonWithScipy();
  const json =
    python &&
    output(python, ["bench/numpy_dense.py", ...[size.states, size.periods, size.period].map(String)]);
  return json ? JSON.parse(json) : undefined;
}

/** Per workload, a measurement for each method. */
export function scipy(ids: readonly string[]): Baseline<Readonly<Record<string, Measurement | undefined>>> {
  const python = pythonWithScipy();
  if (!python) return { missing: "no Python with SciPy (install python3-scipy, or set PYTHON)" };
  const json = output(python, ["bench/scipy_baseline.py", ...ids]);
  return json === undefined ? { missing: "bench/scipy_baseline.py failed" } : { results: JSON.parse(json) };
}
