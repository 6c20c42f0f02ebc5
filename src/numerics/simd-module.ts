/** A pass over the columns fills this many rows, which is eight registers of two. */
export const BAND = 16;

/** Addresses are in bytes. For each band, `matrix` holds its rows of one column after another. */
export type BandProduct = (matrix: number, x: number, xEnd: number, out: number, outEnd: number) => void;

/** The instructions that the kernel needs, in the binary format of WebAssembly. */
const I32 = 0x7f;
const V128 = 0x7b;
const unsigned = (value: number): number[] =>
  value < 128 ? [value] : [128 | (value & 127), ...unsigned(value >> 7)];
const get = (local: number): number[] => [0x20, local];
const set = (local: number): number[] => [0x21, local];
const simd = (code: number): number[] => [0xfd, ...unsigned(code)];
const access =
  (code: number) =>
  (offset: number): number[] => [...simd(code), 3, ...unsigned(offset)];
const [load, loadTwice, store] = [0, 10, 11].map(access);
const [ADD, MULTIPLY, ZERO] = [simd(240), simd(242), [...simd(12), ...new Array<number>(16).fill(0)]];
/** The amount is written in two bytes, whose top bit is a sign, so it must be below 2^13. */
const raise = (local: number, amount: number): number[] => [
  ...get(local),
  0x41,
  128 | (amount & 127),
  amount >> 7,
  0x6a,
  ...set(local),
];
const repeatWhileBelow = (local: number, bound: number, body: number[]): number[] => [
  0x03,
  0x40,
  ...body,
  ...get(local),
  ...get(bound),
  0x49,
  0x0d,
  0,
  0x0b,
];
const sized = (bytes: number[]): number[] => [...unsigned(bytes.length), ...bytes];
const name = (text: string): number[] => sized([...text].map((letter) => letter.charCodeAt(0)));

function kernelBody(): number[] {
  const [matrix, x, xEnd, out, outEnd, cursor, factor] = [0, 1, 2, 3, 4, 5, 6];
  const eachSum = (code: (sum: number, offset: number) => number[][]): number[] =>
    Array.from({ length: BAND / 2 }, (_, k) => code(factor + 1 + k, 16 * k)).flat(2);
  const column = [
    [get(cursor), loadTwice(0), set(factor)].flat(),
    eachSum((sum, offset) => [get(sum), get(matrix), load(offset), get(factor), MULTIPLY, ADD, set(sum)]),
    raise(matrix, 8 * BAND),
    raise(cursor, 8),
  ];
  const band = [
    eachSum((sum) => [ZERO, set(sum)]),
    [get(x), set(cursor)].flat(),
    repeatWhileBelow(cursor, xEnd, column.flat()),
    eachSum((sum, offset) => [get(out), get(sum), store(offset)]),
    raise(out, 8 * BAND),
  ];
  const locals = [2, 1, I32, 1 + BAND / 2, V128];
  return [...locals, ...repeatWhileBelow(out, outEnd, band.flat()), 0x0b];
}

/** The matrix-vector kernel and its memory, unless the host has no SIMD or forbids making code. */
export function simdModule():
  | { readonly product: BandProduct; readonly memory: WebAssembly.Memory }
  | undefined {
  const sections = [
    [0, 0x61, 0x73, 0x6d, 1, 0, 0, 0], // the header
    [1, ...sized([1, 0x60, 5, I32, I32, I32, I32, I32, 0])], // one signature
    [3, ...sized([1, 0])], // one function
    [5, ...sized([1, 0, 1])], // one memory
    [7, ...sized([2, ...name("product"), 0, 0, ...name("memory"), 2, 0])], // the exports
    [10, ...sized([1, ...sized(kernelBody())])], // the code
  ];
  try {
    const { exports } = new WebAssembly.Instance(new WebAssembly.Module(Uint8Array.from(sections.flat())));
    return { product: exports.product as BandProduct, memory: exports.memory as WebAssembly.Memory };
  } catch {
    return undefined;
  }
}
