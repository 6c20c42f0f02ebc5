export { type ExportCOptions, type ExportedC, exportC } from "./export-c.js";
export { type ShortestWord, shortestWord } from "./shortest-word.js";
