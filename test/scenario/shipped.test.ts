import { readdirSync } from "node:fs";
import { expect, it } from "vitest";
import { runScenario } from "../../src/index.js";
import { loadScenario } from "../../src/node/index.js";

/** These exist to show a check failing. */
const FAILING = ["hidden-oscillation.yaml"];

it.each(readdirSync("scenarios").filter((name) => name.endsWith(".yaml")))(
  "%s runs, and its checks hold",
  (name) => {
    const failed = runScenario(loadScenario(`scenarios/${name}`)).checks.filter(({ pass }) => !pass);
    expect(failed.length > 0, JSON.stringify(failed)).toBe(FAILING.includes(name));
  },
);
