import { execFileSync, spawnSync } from "node:child_process";
import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { LIBRARY } from "../blocks/library.js";
import { parseScenario, runScenario } from "../src/index.js";
import { catalogue, defaultOf } from "../src/report/catalogue.js";

const PAGES = ["README.md", ...readdirSync("docs").map((name) => `docs/${name}`)];
const samples = (language) =>
  PAGES.flatMap((page) =>
    [...readFileSync(page, "utf8").matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, "gms"))].map(
      ([, code]) => code,
    ),
  );

it("the block reference matches the schemas", async () => {
  const plain = (text) => text.replace(/[*|[\]]/g, "\\$&");
  const sections = catalogue(LIBRARY).map(({ name, summary, parameters }) =>
    [
      `## ${name}\n\n${plain(summary)}\n`,
      "| Parameter | Takes | Default | Meaning |",
      "| --- | --- | --- | --- |",
      ...parameters.map(
        (each) => `| \`${each.name}\` | ${each.kind} | ${defaultOf(each)} | ${plain(each.description)} |`,
      ),
    ].join("\n"),
  );
  const heading = `# Block reference

Generated from the blocks' schemas by \`npm test -- --update\`; \`intersample blocks\` prints the same.
Any number may be an expression. A list where a number would do gives a value per channel.
In code, \`unit-delay\` is \`unitDelay\`, and \`ss\`, \`tf\` and \`zpk\` are [models](diagrams.md#models) passed to \`system\`.`;
  await expect(`${[heading, ...sections].join("\n\n")}\n`).toMatchFileSnapshot("../docs/blocks.md");
});

it("the scenarios in the manual run", () => {
  expect(samples("yaml").length).toBeGreaterThan(1);
  for (const text of samples("yaml")) expect(runScenario(parseScenario(text)).ok).toBe(true);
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
      expect(printed).toContain(digits);
  }
});
