export { bitTrueController } from "./bit-true-controller.js";
