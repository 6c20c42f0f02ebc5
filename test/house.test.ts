import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { posix } from "node:path";
import ts from "typescript";
import { describe, expect, it } from "vitest";
import { dependencyOrder, isCycle, reachable } from "../src/numerics/graph.js";

const ENTRIES = {
  intersample: "src/index.ts",
  "intersample/blocks": "blocks/index.ts",
  "intersample/design": "src/design-entry.ts",
  "intersample/node": "src/node/index.ts",
};

const FILES = ["src", "blocks"]
  .flatMap((root) =>
    readdirSync(root, { recursive: true }).map((name) => `${root}/${name}`.replaceAll("\\", "/")),
  )
  .filter((file) => file.endsWith(".ts") && !file.endsWith(".d.ts"));

/** What a file imports, statically or not: a path from the root, or the name of a package. */
function importsOf(file) {
  const text = readFileSync(file, "utf8");
  const forTypes = [...text.matchAll(/^(?:import|export) type [^;]*? from "/gm)].map(
    (match) => match.index + match[0].length - 1,
  );
  return ts.preProcessFile(text).importedFiles.map(({ fileName, pos }) => ({
    target: fileName.startsWith(".")
      ? posix.join(posix.dirname(file), fileName).replace(/\.js$/, ".ts")
      : fileName,
    isForTypes: forTypes.includes(pos),
  }));
}

const IMPORTS = new Map(FILES.map((file) => [file, importsOf(file)]));
const targetsOf = (file) => (IMPORTS.get(file) ?? []).map(({ target }) => target);

describe("imports", () => {
  const layers = [
    ...readFileSync("docs/architecture.md", "utf8").matchAll(/^\| (`(?:src|blocks).*?) \|/gm),
  ].flatMap(([, cell], depth) => cell.split(", ").map((path) => ({ path: path.replaceAll("`", ""), depth })));
  /** A file that the table names itself is not in the layer of its folder. */
  const depthOf = (file) =>
    (layers.find(({ path }) => path === file) ?? layers.find(({ path }) => file.startsWith(`${path}/`)))
      ?.depth;

  it("point down the table of layers, which covers all the code", () => {
    expect(FILES.filter((file) => depthOf(file) === undefined)).toEqual([]);
    expect(layers.filter(({ path }) => !existsSync(path))).toEqual([]);
    const upward = FILES.flatMap((file) =>
      targetsOf(file)
        .filter((target) => IMPORTS.has(target) && depthOf(target) < depthOf(file))
        .map((target) => `${file} -> ${target}`),
    );
    expect(upward).toEqual([]);
  });

  it("form no cycle at run time", () => {
    const needs = FILES.map((file) =>
      IMPORTS.get(file).flatMap(({ target, isForTypes }) =>
        isForTypes || !IMPORTS.has(target) ? [] : FILES.indexOf(target),
      ),
    );
    const cycles = dependencyOrder(FILES.length, (index) => needs[index]).filter((group) =>
      isCycle(group, needs),
    );
    expect(cycles.map((group) => group.map((index) => FILES[index]))).toEqual([]);
  });

  it("bring Node.js into the command and intersample/node only", () => {
    const needsNode = (target) =>
      isBuiltin(target) || ["commander", "piscina", "bullmq", "ioredis"].includes(target);
    const entries = Object.entries(ENTRIES).filter(([, file]) =>
      [...reachable([file], targetsOf)].some(needsNode),
    );
    expect(entries.map(([name]) => name)).toEqual(["intersample/node"]);
    expect(
      FILES.filter((file) => !/^src\/(cli|node)\//.test(file) && targetsOf(file).some(needsNode)),
    ).toEqual([]);
  });
});

describe("the public surface", () => {
  it("has the entry points of the package", () => {
    const { exports } = JSON.parse(readFileSync("package.json", "utf8"));
    const code = Object.keys(exports).filter((path) => !path.endsWith(".json"));
    expect(code.map((path) => posix.join("intersample", path))).toEqual(Object.keys(ENTRIES));
  });

  it("is as listed", async () => {
    const list = (names) => names.map((name) => `\`${name}\``).join(", ");

    // Names need no type checking, so the libraries stay unread.
    const program = ts.createProgram(FILES, {
      noLib: true,
      noResolve: true,
      types: [],
      module: ts.ModuleKind.ESNext,
      moduleResolution: ts.ModuleResolutionKind.Bundler,
    });
    const checker = program.getTypeChecker();
    const isValue = (symbol) =>
      (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol).flags &
        ts.SymbolFlags.Value && !symbol.declarations.some(ts.isTypeOnlyImportOrExportDeclaration);
    const entries = Object.entries(ENTRIES).map(([entry, file]) => {
      const symbols = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)));
      const names = (keep) =>
        list(
          symbols
            .filter(keep)
            .map(({ name }) => name)
            .sort(),
        );
      return `## ${entry}\n\nValues: ${names(isValue)}\n\nTypes: ${names((symbol) => !isValue(symbol))}`;
    });

    const help = (...command) =>
      execFileSync(process.execPath, ["dist/cli.js", ...command, "--help"], { encoding: "utf8" });
    const terms = (text, title) =>
      [
        ...text
          .split(`${title}:\n`)[1]
          .split("\n\n")[0]
          .matchAll(/^ {2}(\S.*?)(?: {2}|$)/gm),
      ]
        .map(([, term]) => term.replace(" [options]", ""))
        .filter((term) => !/^help|--help/.test(term));
    const top = help();
    const commands = terms(top, "Commands").map(
      (usage) => `| \`${usage}\` | ${list(terms(help(usage.split(" ")[0]), "Options"))} |`,
    );

    const page = [
      "# Public surface",
      "Every name that the package exports, and every command and flag. A test compares this page with the code;\nafter a deliberate change, `npm test -- --update` rewrites it.",
      ...entries,
      "## Commands",
      `\`intersample\` itself takes ${list(terms(top, "Options"))}. \`--help\` explains each flag.`,
      ["| Command | Flags |", "| --- | --- |", ...commands].join("\n"),
    ];
    await expect(`${page.join("\n\n")}\n`).toMatchFileSnapshot("../docs/api.md");
  });
});
