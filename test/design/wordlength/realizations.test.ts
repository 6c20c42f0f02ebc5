import { describe } from "vitest";

// The suites share one process because compiling the searches costs more than running them.
describe("core", () => import("./core.suite.js"));
describe("minimum-noise", () => import("./minimum-noise.suite.js"));
describe("sparse-realization", () => import("./sparse-realization.suite.js"));
describe("fixed-point-realization", () => import("./fixed-point-realization.suite.js"));
describe("format-realization", () => import("./format-realization.suite.js"));
describe("robust-realization", () => import("./robust-realization.suite.js"));
