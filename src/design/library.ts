import * as fixedPoint from "./fixed-point/index.js";
import * as holds from "./holds/index.js";
import type { DesignMethod } from "./method.js";
import * as multirate from "./multirate/index.js";
import * as optimal from "./optimal/index.js";
import { TEXTBOOK_METHODS } from "./textbook.js";
import * as wordlength from "./wordlength/index.js";

function methodsIn(family: object): DesignMethod[] {
  return Object.values(family).filter(
    (each): each is DesignMethod => typeof each === "function" && "method" in each,
  );
}

/** Every method that a scenario file may name, in the order of the reference. */
export const METHODS: readonly DesignMethod[] = [
  ...[holds, multirate, optimal, fixedPoint, wordlength].flatMap(methodsIn),
  ...TEXTBOOK_METHODS,
];
