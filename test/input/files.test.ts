import { zlibSync } from "fflate";
import { describe, expect, it } from "vitest";
import { EMPTY_SCOPE } from "../../src/expression/evaluate.js";
import { withScope } from "../../src/expression/read.js";
import { VariableFile } from "../../src/expression/variable-file.js";
import { parseScenario, runScenario } from "../../src/index.js";
import { changed, LOOP, resultOf, storedFile } from "./support.js";

const MATRICES = "A: [[0, 1], [-2, -3]], B: [[0], [1]], C: [[1, 0]]";
const CLEAN = resultOf(LOOP);

const opened = (contents: Uint8Array | string) =>
  withScope({ ...EMPTY_SCOPE, readFile: () => contents }, () => new VariableFile("f"));

describe.each(["octave-v6.mat", "octave-v7.mat", "octave-text.mat", "scipy.mat"])("%s", (name) => {
  const file = opened(storedFile(name));
  const withPlant = (fields: string) => resultOf(changed(LOOP, MATRICES, fields), { readFile: storedFile });

  it("gives every kind of real matrix, to the last bit", () => {
    const expected = {
      third: [
        [1 / 3, Math.PI, 1e-300],
        [-1, 2, 3],
      ],
      whole: [
        [1, -2, 3],
        [4, 5, 6],
      ],
      diagonal: [
        [2, 0],
        [0, 2],
      ],
      thin: [
        [0, 5, 0],
        [7, 0, 0.5],
      ],
      flags: [[1, 0]],
      half: [[0.5, 1.5]],
      "plant.A": [[-1]],
      "plant.inner.k": [[4]],
      last: [[7]],
    };
    for (const [variable, rows] of Object.entries(expected))
      expect(file.matrix(variable), variable).toEqual(rows);
  });

  it("says why a variable will not do", () => {
    const reasons = {
      cells: /a cell/,
      words: /is text/,
      wave: /is complex/,
      cube: /more than two/,
      gap: /row 1, column 2/,
      thrid: /Did you mean "third"/,
    };
    for (const [variable, reason] of Object.entries(reasons))
      expect(() => file.matrix(variable)).toThrow(reason);
    expect(() => file.matrix()).toThrow(/name a variable/);
  });

  it("gives a plant, whole or in parts", () => {
    expect(withPlant(`file: ${name}`)).toEqual(CLEAN);
    expect(withPlant(`A: { File: ${name}, variable: A }, B: [0, 1], C: [1, 0]`)).toEqual(CLEAN);
    expect(withPlant(`file: ${name}, C: [0, 1]`)).toEqual(withPlant(MATRICES.replace("[[1, 0]]", "[0, 1]")));
    expect(() => withPlant(`file: ${name}, variable: sampled`)).toThrow(/^line 10: .*sampled.Ts = 0.1/);
  });
});

describe("files of other kinds", () => {
  it.each([
    ["CSV", "0,1\n-2,-3\n"],
    ["CSV with a header", "x;v\r\n0;1,0\r\n-2;-3,0\r\n"],
    ["save -ascii", " 0.00000000e+00 1.00000000e+00\n -2.00000000e+00 -3.00000000e+00\n"],
    ["JSON", "\uFEFF[[0, 1], [-2, -3]]"],
    ["JSON with one name", '{"plant": {"A": [[0, 1], [-2, -3]]}}'],
  ])("%s gives a matrix", (_, text) => {
    expect(opened(text).matrix()).toEqual([
      [0, 1],
      [-2, -3],
    ]);
  });

  const header = storedFile("scipy.mat").subarray(0, 128);
  const packed = (data: Uint8Array) =>
    Buffer.concat([header, new Uint8Array(Uint32Array.of(15, data.length).buffer), data]);
  it.each([
    ["version 7.3", Buffer.from("MATLAB 7.3 MAT-file"), /HDF5.*save\("-v7"/],
    ["Octave's binary format", Buffer.from("Octave-1-L\0"), /binary format.*save\("-v7"/],
    ["a short file", storedFile("octave-v6.mat").subarray(0, 300), /damaged or cut short/],
    ["a wrong checksum", packed(zlibSync(storedFile("octave-v6.mat").subarray(128)).fill(0, -4)), /damaged/],
    [
      "a huge sparse matrix",
      "# name: A\n# type: sparse matrix\n# nnz: 0\n# rows: 1000000\n# columns: 1000000",
      /too large/,
    ],
    ["row labels", ",0,1\n0,0,1\n1,-2,-3", /no row labels/],
    ["a fault in the first row", "NaN,1\n-2,-3", /line 1 holds "NaN"/],
    ["broken JSON", "[[0, 1], [2,]]", /not valid JSON/],
    ["null in JSON", "[[0, null]]", /\[0\]\[1\]: expected a finite number/],
  ])("%s is refused", (_, contents, message) => {
    expect(() => opened(contents).matrix()).toThrow(message);
  });

  it("a logical sparse matrix, whose bytes MATLAB tags as doubles, gives ones", () => {
    const head = [14, 96, 6, 8, 0x205, 2, 5, 8, 2, 2, 0x10001, 0x41];
    const [rows, starts, values] = [
      [5, 8, 1, 0],
      [5, 12, 0, 1, 2, 0],
      [9, 2, 0x101, 0],
    ];
    const body = Buffer.from(Uint32Array.from([...head, ...rows, ...starts, ...values]).buffer);
    expect(opened(Buffer.concat([header, body])).matrix("A")).toEqual([
      [0, 1],
      [1, 0],
    ]);
  });

  it("big-endian MAT gives the same numbers", () => {
    const words = [14, 48, 6, 8, 6, 0, 5, 8, 1, 2, 0x10001, 0x41000000, 0x40003, 0xfffe0003];
    const body = Buffer.from(Uint32Array.from(words).buffer).swap32();
    expect(
      opened(Buffer.concat([header.subarray(0, 124), Buffer.from("\x01\0MI"), body])).matrix("A"),
    ).toEqual([[-2, 3]]);
  });
});

it("a design reads a file named like itself, and is redone when the file changes", () => {
  const text = changed(LOOP, "R: 1", "R: { file: lq.json }");
  const scenario = parseScenario(text, { readFile: () => "[1]" });
  expect(runScenario(scenario).designs).toEqual(CLEAN.designs);
  expect(runScenario(scenario, { readFile: () => "[4]" }).designs).toEqual(
    resultOf(changed(LOOP, "R: 1", "R: 4")).designs,
  );
});
