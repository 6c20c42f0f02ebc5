import { cpus } from "node:os";
import { benchmarkWorkloads } from "./compare.js";
import { benchmarkDesigns } from "./designs.js";
import { benchmarkScaling } from "./scaling.js";
import { benchmarkSweep } from "./sweep.js";
import { WORKLOADS } from "./workloads.js";

const PARTS: Readonly<Record<string, () => void | Promise<void>>> = {
  scaling: benchmarkScaling,
  sweep: benchmarkSweep,
  designs: benchmarkDesigns,
};

const named = process.argv.slice(2);
const known = [...WORKLOADS.map(({ id }) => id), ...Object.keys(PARTS)];
if (!named.every((name) => known.includes(name))) {
  console.error(`Choose from: ${known.join(", ")}.`);
  process.exit(2);
}
const isChosen = (name: string): boolean => named.length === 0 || named.includes(name);

console.log(`${cpus()[0]?.model.trim()}, ${cpus().length} cores, Node.js ${process.versions.node}`);
const workloads = WORKLOADS.filter(({ id }) => isChosen(id));
if (workloads.length > 0) benchmarkWorkloads(workloads);
for (const [name, benchmark] of Object.entries(PARTS)) {
  if (!isChosen(name)) continue;
  console.log();
  await benchmark();
}
