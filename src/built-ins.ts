import { LIBRARY } from "../blocks/library.js";
import { shortestWord } from "./deploy/index.js";
import { METHODS } from "./design/library.js";
import type { Library } from "./scenario/built.js";

/** Every block type and design method that a scenario may name. */
export const BUILT_INS: Library = { blocks: LIBRARY, methods: [...METHODS, shortestWord] };
