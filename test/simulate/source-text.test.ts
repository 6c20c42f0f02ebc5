import { expect, it, vi } from "vitest";

it("puts none of the user's text or numbers into generated code", async () => {
  // Code that other tests have generated is cached, and would not be seen.
  vi.resetModules();
  const { parseScenario, runScenario } = await import("../../src/index.js");
  const sources = [];
  vi.stubGlobal(
    "Function",
    new Proxy(Function, {
      construct(target, parts) {
        sources.push(parts.join("\n"));
        return new target(...parts);
      },
    }),
  );
  const scenario = (last) => `
    parameters: { MARK_k: 0.123456 }
    blocks:
      "MARK'); throw 1; ('": { type: step }
      MARK_q: { type: quantizer, step: MARK_k }
      MARK_hold: { type: zoh, period: 0.1 }
      MARK_plant: ${last}
    wires: ["MARK'); throw 1; (' -> MARK_q -> MARK_hold -> MARK_plant"]
    run: { until: 5 }`;
  runScenario(parseScenario(scenario("{ type: tf, expression: MARK_k/(s+1) }")));
  runScenario(
    parseScenario(
      scenario("{ type: ode, states: {MARK_x: 0}, inputs: [u], derivatives: {MARK_x: MARK_k*u} }"),
    ),
  );
  vi.unstubAllGlobals();
  vi.resetModules();
  expect(sources.length).toBeGreaterThan(5);
  expect(sources.join("\n")).not.toMatch(/MARK|123456/);
});
