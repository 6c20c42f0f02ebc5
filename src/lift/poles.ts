import { Matrix } from "ml-matrix";
import { liftPeriodic, liveStates, restrictedTo } from "../lti/periodic.js";
import { eye, sub } from "../numerics/dense.js";
import { type Complex, eigenvalues } from "../numerics/eigenvalues.js";
import type { Domain } from "../numerics/sylvester.js";
import { toSeconds } from "../time/rational.js";
import type { View } from "./view.js";

export interface Poles {
  readonly poles: Complex[];
  readonly domain: Domain;
  /** The frequency in rad/s that a pole stands for, as seen once per frame. */
  frequencyOf(pole: Complex): number;
}

/** The poles of the lifted model, or the continuous ones if nothing is clocked. */
export function polesOf({ linear, frame }: View): Poles {
  if (!frame)
    return { poles: eigenvalues(linear.flow.A), domain: "continuous", frequencyOf: ({ im }) => Math.abs(im) };
  const system = linear.over(frame);
  const none = new Matrix(system.A.rows, 0);
  const ticks = system.ticks.map((tick) => ({ ...tick, after: none, before: none }));
  const lifted = liftPeriodic({ ...system, B: none, ticks }, []);
  const { A } = restrictedTo(
    lifted,
    liveStates(
      lifted,
      () => false,
      () => true,
    ),
  );
  return {
    // Poles near 1 decide stability, and balancing can tell them apart only without the identity.
    poles: eigenvalues(sub(A, eye(A.rows))).map(({ re, im }) => ({ re: re + 1, im })),
    domain: "discrete",
    frequencyOf: ({ re, im }) => Math.abs(Math.atan2(im, re)) / toSeconds(frame.length),
  };
}
