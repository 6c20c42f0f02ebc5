export * from "./deploy/index.js";
export * from "./design/fixed-point/index.js";
export * from "./design/holds/index.js";
export { type DesignMethod, defineMethod } from "./design/method.js";
export * from "./design/multirate/index.js";
export * from "./design/optimal/index.js";
export * from "./design/wordlength/index.js";
export type { SearchControl } from "./numerics/search.js";
