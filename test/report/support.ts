import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { onTestFinished } from "vitest";

export const CLI = resolve("dist/cli.js");

export const CHROMIUM = (process.env.PATH ?? "")
  .split(delimiter)
  .flatMap((folder) => ["chromium", "chromium-browser"].map((name) => join(folder, name)))
  .find(existsSync);

/** The output is K (1 - exp(-t)), so the check's value is 0.632121 K. */
export const LAG = `title: A lag
parameters: { K: 1 }
blocks:
  r: { type: step, value: K }
  hold: { type: zoh, period: 0.25 }
  plant: { type: tf, expression: 1/(s+1) }
wires: [r -> hold -> plant]
run: { until: 1, record: [plant, hold] }
checks: [{ signal: plant, measure: maximum, max: 1 }]
`;

/** Text that would end a script, a title or an attribute if it were not escaped. */
export const TRICKY = `</script></title><img src=x onerror=alert(1)>"'&amp;<!--`;

export const TRICKY_NAMES = [`<b id="x">&'`, "<i>x"];
const [SOURCE, HOLD] = TRICKY_NAMES;

export const TRICKY_SCENARIO = JSON.stringify({
  title: TRICKY,
  blocks: { [SOURCE]: { type: "step" }, [HOLD]: { type: "froh", period: 0.5, beta: 1 } },
  wires: [`${SOURCE} -> ${HOLD}`],
  run: { until: 1, record: [HOLD] },
  checks: [{ signal: SOURCE, measure: "peak", max: 0.5 }],
});

/** Writes files into a folder that lasts for one test, and gives the first one's path. */
export function saved(files: Record<string, string>): string {
  const folder = mkdtempSync(join(tmpdir(), "intersample-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  return join(folder, Object.keys(files)[0]);
}

/** Serves a scenario for the length of one test, and gives its address. */
export async function served(file: string): Promise<string> {
  const server = spawn(process.execPath, [CLI, "serve", file]);
  onTestFinished(() => void server.kill());
  const [line] = await once(server.stdout, "data");
  return String(line).trim();
}
