export { type ExportCOptions, type ExportedC, exportC } from "./export-c.js";
