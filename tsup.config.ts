import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join, resolve } from "node:path";
import { defineConfig, type Options } from "tsup";

/** Puts a file's text in place of an import that ends in ?raw, as the test runner does. */
const rawText: NonNullable<Options["esbuildPlugins"]>[number] = {
  name: "raw-text",
  setup(build) {
    build.onResolve({ filter: /\?raw$/ }, ({ path, resolveDir }) => ({
      path,
      namespace: "raw",
      pluginData: createRequire(join(resolveDir, "any.js")).resolve(path.replace(/\?raw$/, "")),
    }));
    build.onLoad({ filter: /./, namespace: "raw" }, ({ pluginData }) => ({
      contents: readFileSync(pluginData, "utf8"),
      loader: "text",
    }));
  },
};

/** Loading these file by file would take most of the command's time. */
const BUNDLED = [
  "zod",
  "yaml",
  "ml-matrix",
  "papaparse",
  "odex",
  "pure-rand",
  "fflate",
  "fastest-levenshtein",
];
const BUNDLED_IN_PAGES = ["uplot", "@dagrejs/dagre", "@dagrejs/graphlib", "fraction.js", "rxjs"];

const folderOf = (name: string): string => resolve("node_modules", name);

function licenceOf(name: string): string {
  const file = readdirSync(folderOf(name)).find((each) => /^licen[cs]e/i.test(each));
  if (!file) throw new Error(`${name} is bundled, but has no licence file.`);
  return `${name}\n\n${readFileSync(join(folderOf(name), file), "utf8")}`;
}

const LIBRARY_ENTRIES = {
  index: "src/index.ts",
  blocks: "blocks/index.ts",
  design: "src/design-entry.ts",
  node: "src/node/index.ts",
};

export default defineConfig([
  {
    entry: { ...LIBRARY_ENTRIES, cli: "src/cli/main.ts", "sweep-job": "src/node/sweep-job.ts" },
    format: "esm",
    target: "node20",
    // Shared chunks give every entry point the same classes, so `instanceof` holds across them.
    splitting: true,
    clean: ["!browser/**"],
    noExternal: [/\?raw$/, ...BUNDLED],
    esbuildPlugins: [rawText],
    esbuildOptions(options) {
      // Its build for Node.js would tie the browser entry points to Node.js.
      options.alias = { yaml: join(folderOf("yaml"), "browser/index.js") };
    },
    async onSuccess() {
      writeFileSync("dist/LICENSES.txt", [...BUNDLED, ...BUNDLED_IN_PAGES].map(licenceOf).join("\n\n"));
      writeFileSync("dist/schema.json", execFileSync(process.execPath, ["dist/cli.js", "schema"]));
    },
  },
  {
    entry: { worker: "src/browser/worker.ts" },
    outDir: "dist/browser",
    outExtension: () => ({ js: ".js" }),
    format: "iife",
    platform: "browser",
    target: "es2022",
    minify: true,
    noExternal: [/./],
    esbuildPlugins: [rawText],
  },
]);
