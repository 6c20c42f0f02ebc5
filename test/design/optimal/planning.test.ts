import { describe, expect, it } from "vitest";
import { designH2, generalizedPlant, rankSchedules } from "../../../src/design-entry.js";
import { frequencyResponse, ss, tf } from "../../../src/index.js";
import { expectClose, fixture } from "../../support/cases.js";
import { expectError } from "../../support/diagrams.js";
import { scheduleOf } from "../../support/generalized-plant.js";
import { plantOf } from "./support.js";

function expectResponse(model, rows) {
  for (const omega of [0.3, 7])
    expectClose(frequencyResponse(model, omega), frequencyResponse(tf(rows), omega));
}

describe("generalized-plant", () => {
  it("puts each filter and weight in its place", () => {
    const [P, d, o, n, f, W, U] = [
      "1/(s-1)",
      "2/(s+3)",
      "(s+2)/(s+4)",
      "0.1",
      "1/(s+9)",
      "5/(s+1)",
      "s/(s+7)",
    ];
    const { model, ...widths } = generalizedPlant({
      plant: tf(P),
      disturbance: d,
      outputDisturbance: tf(o),
      noise: 0.1,
      sensor: f,
      outputWeight: W,
      controlWeight: U,
    });
    expect(widths).toEqual({ disturbances: 3, controls: 1, errors: 2, measurements: 1 });
    expectResponse(model, [
      [`${W}*${P}*${d}`, `${W}*${o}`, "0", `${W}*${P}`],
      ["0", "0", "0", U],
      [`${f}*${P}*${d}`, `${f}*${o}`, `${f}*${n}`, `${f}*${P}`],
    ]);
  });

  it("takes a plant with its own disturbance input and an unmeasured output, and weights per channel", () => {
    const plant = tf([
      ["1/(s+1)", "2/(s+2)"],
      ["3/(s+3)", "4/(s+4)"],
    ]);
    const weightedBy = (outputWeight) =>
      generalizedPlant({ plant, controls: 1, measurements: 1, outputWeight }).model;
    expectResponse(weightedBy([2, "1/(s+5)"]), [
      ["2/(s+1)", "4/(s+2)"],
      ["3/((s+3)*(s+5))", "4/((s+4)*(s+5))"],
      ["3/(s+3)", "4/(s+4)"],
    ]);
    expectResponse(weightedBy([[1, 0]]), [
      ["1/(s+1)", "2/(s+2)"],
      ["3/(s+3)", "4/(s+4)"],
    ]);
  });

  it.each([
    [{ noise: 0.1 }, /noise: reaches a sampler unfiltered.*strictly proper.*sensor/],
    [{ outputDisturbance: "(s+2)/(s+1)" }, /outputDisturbance: reaches a sampler unfiltered/],
    [{ plant: tf("s/(s+1)"), disturbance: "1/(s+1)" }, /plant: passes the controls straight.*sensor/],
    [{ disturbance: undefined }, /nothing disturbs/],
    [{ outputWeight: "1/s" }, /outputWeight: must be stable/],
    [{ controlWeight: [1, 2] }, /controlWeight: has 2 inputs for 1 channel/],
    [{ noise: [] }, /noise: the list is empty/],
    [{ controls: 2 }, /controls: is 2/],
    [{ plant: ss(0.5, 1, 1, { period: 1 }) }, /plant: .*continuous/],
  ])("refuses %#: $1", (change, text) =>
    expectError(() => generalizedPlant({ plant: tf("1/s"), disturbance: 1, ...change }), "InputError", text),
  );
});

describe("rank-schedules", () => {
  const { given, expect: wanted } = fixture("h2", "mimo-rate-study");

  it("orders the rate study by its H2 norms, and gives a schedule to design on", () => {
    const schedules = given.schedules.slice(0, 5).map(scheduleOf).reverse();
    const { best, order, candidates, schedule } = rankSchedules({ ...plantOf(given), schedules });
    expect([best, order]).toEqual(["4", ["4", "3", "2", "1", "0"]]);
    const norms = order.map((name) => candidates[name].norm);
    expectClose(norms, wanted[0].value.slice(0, 5), 0, 1e-9);
    expectClose(Object.values(candidates[3]).slice(1), [norms[1] / norms[0], 5 / 0.6, 7 / 0.6]);
    expectClose(designH2({ ...plantOf(given), ...schedule }).norm, norms[0]);
  });

  it("compares H-infinity levels, and says why a candidate has none", () => {
    const { given, expect: wanted } = fixture("h-infinity", "scalar-single-rate");
    const schedules = { slow: { frame: 0.5 }, hopeless: { frame: 1000 }, fast: { frame: 0.25 } };
    const { order, candidates, warnings } = rankSchedules({
      ...plantOf(given),
      schedules,
      norm: "h-infinity",
    });
    expect(order).toEqual(["fast", "slow"]);
    expectClose(candidates.slow.norm, wanted[2].value, 1e-7);
    expect(warnings).toEqual([expect.stringMatching(/"hopeless" is not ranked: .*overflows/)]);
  });

  it("names a faulty candidate, needs a sound one, and can be cancelled", () => {
    const rank = (schedules, control) => () => rankSchedules({ ...plantOf(given), schedules }, control);
    expectError(rank({ odd: { frame: 1, samples: [1, 1, 1] } }), "InputError", /schedules.odd.samples: /);
    expectError(rank({}), "InputError", /schedules: is empty/);
    expectError(rank({ slow: { frame: 1000 } }), "DesignError", /no candidate has a design/);
    expectError(rank([{ frame: 1 }], { signal: { aborted: true } }), "DesignError", /cancelled/);
  });
});
