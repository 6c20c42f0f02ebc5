import { execFileSync, spawnSync } from "node:child_process";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import * as blocks from "../blocks/index.js";
import { BUILT_INS } from "../src/built-ins.js";
import * as design from "../src/design-entry.js";
import { parseScenario, runScenario } from "../src/index.js";
import { catalogue, defaultOf } from "../src/report/catalogue.js";

const PAGES = [
  "README.md",
  ...readdirSync("docs")
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];
const samples = (language) =>
  PAGES.flatMap((page) =>
    [...readFileSync(page, "utf8").matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, "gms"))].map(
      ([, code]) => code,
    ),
  );

/** A section for each of `types`, with its name among the exports of `entry` where that is another. */
function reference(heading, types, entry) {
  const plain = (text) => text.replace(/[*|[\]]/g, "\\$&");
  const sections = catalogue(types).map(({ name, summary, parameters }, i) => {
    const inCode = Object.keys(entry).find((key) => entry[key] === types[i]) ?? name;
    return [
      `## ${name}\n\n${plain(summary)}${inCode === name ? "" : ` In code: \`${inCode}\`.`}\n`,
      "| Parameter | Takes | Default | Meaning |",
      "| --- | --- | --- | --- |",
      ...parameters.map(
        (each) => `| \`${each.name}\` | ${each.kind} | ${defaultOf(each)} | ${plain(each.description)} |`,
      ),
    ].join("\n");
  });
  return `${[heading, ...sections].join("\n\n")}\n`;
}

it("the block reference matches the schemas", async () => {
  const heading = `# Block reference

Generated from the blocks' schemas by \`npm test -- --update\`; \`intersample blocks\` prints the same.
Any number may be an expression. A list where a number would do gives a value per channel.
In code they are functions of \`intersample/blocks\`, with the same name unless another is given;
\`ss\`, \`tf\` and \`zpk\` are [models](diagrams.md#models) passed to \`system\`.`;
  await expect(reference(heading, BUILT_INS.blocks, blocks)).toMatchFileSnapshot("../docs/blocks.md");
});

it("the method reference matches the schemas", async () => {
  const heading = `# Method reference

Generated from the methods' schemas by \`npm test -- --update\`; \`intersample methods\` prints the same.
A scenario names them under [\`designs\`](scenarios.md#designs). In code they are functions of \`intersample/design\` that take these
parameters as one object. \`discretize\`, \`place\`, \`lqr\`, \`kalman\` and \`linearize\` are in \`intersample\` instead, with
[their own arguments](toolbox.md).

When to use which: [holds](design-holds.md), [multirate design](design-multirate.md), [optimal controllers](design-optimal.md),
[realizations](design-realizations.md), [fixed point](fixed-point.md).`;
  await expect(reference(heading, BUILT_INS.methods, design)).toMatchFileSnapshot("../docs/methods.md");
});

it("the README lists every page", () => {
  const readme = readFileSync("README.md", "utf8");
  expect(PAGES.slice(1).filter((page) => !readme.includes(`](${page}) |`))).toEqual([]);
});

it("every link in the manual leads to a file, and to a heading in it", () => {
  const anchorsOf = (file) =>
    [...readFileSync(file, "utf8").matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\p{L}\d _-]/gu, "")
        .replaceAll(" ", "-"),
    );
  const broken = PAGES.flatMap((page) => {
    const prose = readFileSync(page, "utf8").replace(/^```.*?^```|`[^`\n]*`/gms, "");
    return [...prose.matchAll(/(?<!\\)\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].flatMap(
      ([link, path, anchor]) => {
        const file = path ? join(dirname(page), path) : page;
        return existsSync(file) && (!anchor || anchorsOf(file).includes(anchor)) ? [] : `${page}: ${link}`;
      },
    );
  });
  expect(broken).toEqual([]);
});

it("the scenarios in the manual run", () => {
  expect(samples("yaml").length).toBeGreaterThan(1);
  for (const text of samples("yaml")) expect(runScenario(parseScenario(text)).ok, text).toBe(true);
});

it("the README shows what its first command prints", () => {
  const printed = execFileSync(process.execPath, ["dist/cli.js", "run", "scenarios/hidden-overshoot.yaml"], {
    encoding: "utf8",
  });
  expect(printed).toContain(samples("text")[0]);
});

const TYPED_PORTS = `
import { Diagram } from "intersample";
import { demux, mux, sampler, step, sum } from "intersample/blocks";
export function misuse(loop: Diagram) {
  const [r, e, all, parts] = [loop.add("r", step()), loop.add("e", sum("+-")), loop.add("m", mux(3)), loop.add("d", demux([1, 2]))];
  loop.connect(r.out, all.in3).connect(parts.out2, e.in2);
  // @ts-expect-error a sum of two has no third input
  loop.connect(r, e.in3);
  // @ts-expect-error a wire does not start at an input
  loop.connect(e.in1, all.in1);
  // @ts-expect-error nor end at an output
  loop.connect(r, parts.out1);
  // @ts-expect-error the period is required
  sampler({ offset: 1 });
}`;

it("the code in the manual compiles against the built package, and runs", () => {
  const folder = mkdtempSync(join(tmpdir(), "intersample-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  mkdirSync(join(folder, "node_modules"));
  for (const [name, target] of [
    ["intersample", "."],
    ["rxjs", "node_modules/rxjs"],
  ]) {
    symlinkSync(resolve(target), join(folder, "node_modules", name), "junction");
  }
  const files = [...samples("ts"), TYPED_PORTS].map((code, i) => {
    writeFileSync(join(folder, `${i}.mts`), code);
    return `${i}.mts`;
  });
  const node = (...args) => {
    const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd: folder, encoding: "utf8" });
    expect(status, stdout + stderr).toBe(0);
    return stdout;
  };
  node(
    resolve("node_modules/typescript/bin/tsc"),
    "--strict",
    "--module",
    "nodenext",
    "--target",
    "es2022",
    "--skipLibCheck",
    ...files,
  );
  expect(files.length).toBeGreaterThan(5);
  for (const [i, code] of samples("ts").entries()) {
    const printed = node(`${i}.mjs`);
    // A comment that ends in "..." gives the first digits of what its line prints.
    for (const [, digits] of code.matchAll(/console\.log.*\/\/ (\S+)\.\.\./g))
      expect(printed, code).toContain(digits);
  }
});
