// The default build loads worker threads from Node.js, which nothing here needs.
import { Unzlib } from "fflate/browser";
import { InputError } from "../errors.js";
import type { Rows } from "../numerics/matrix.js";
import { DEEPEST_STRUCT, damaged, filledMatrix, unusable, type Variables } from "./variables.js";

// Level 5 of MathWorks' "MAT-File Format", which versions 6 and 7 use: a header, then tagged elements.

const HEADER_BYTES = 128;
const [MATRIX, COMPRESSED] = [14, 15];
const [STRUCT, SPARSE, FIRST_NUMERIC, LAST_NUMERIC, OPAQUE] = [2, 5, 6, 15, 17];
const [LOGICAL_FLAG, COMPLEX_FLAG] = [0x200, 0x800];
const OTHER_CLASSES: Readonly<Record<number, string>> = {
  1: "a cell array",
  2: "an array of structs",
  4: "text",
};

const LARGEST_UNPACKED = 256 * 2 ** 20;
/** Unpacks to at most about 16 MB, so the limit is noticed in time. */
const PACKED_CHUNK = 2 ** 14;
const MOST_VARIABLES = 100_000;

type Getter = (view: DataView, offset: number, isLittle: boolean) => number;

/** The size and the reader of each type of number. MATLAB stores doubles in the least type that holds them. */
const NUMBER_TYPES: Readonly<Record<number, readonly [number, Getter]>> = {
  1: [1, (view, at) => view.getInt8(at)],
  2: [1, (view, at) => view.getUint8(at)],
  3: [2, (view, at, isLittle) => view.getInt16(at, isLittle)],
  4: [2, (view, at, isLittle) => view.getUint16(at, isLittle)],
  5: [4, (view, at, isLittle) => view.getInt32(at, isLittle)],
  6: [4, (view, at, isLittle) => view.getUint32(at, isLittle)],
  7: [4, (view, at, isLittle) => view.getFloat32(at, isLittle)],
  9: [8, (view, at, isLittle) => view.getFloat64(at, isLittle)],
  12: [8, (view, at, isLittle) => Number(view.getBigInt64(at, isLittle))],
  13: [8, (view, at, isLittle) => Number(view.getBigUint64(at, isLittle))],
};

function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Reads one element after another. */
class Elements {
  private offset = 0;

  constructor(
    private readonly bytes: Uint8Array,
    private readonly isLittle: boolean,
  ) {}

  get isDone(): boolean {
    return this.offset >= this.bytes.length;
  }

  next(): { type: number; data: Uint8Array } {
    const { bytes, offset, isLittle } = this;
    if (offset + 8 > bytes.length) throw damaged();
    const tag = viewOf(bytes).getUint32(offset, isLittle);
    // Up to four bytes of data share eight with their tag.
    const isSmall = tag >>> 16 !== 0;
    const size = isSmall ? tag >>> 16 : viewOf(bytes).getUint32(offset + 4, isLittle);
    const [type, start] = [tag & 0xffff, offset + (isSmall ? 4 : 8)];
    if (start + size > bytes.length || (isSmall && size > 4)) throw damaged();
    this.offset = isSmall ? offset + 8 : start + (type === COMPRESSED ? size : Math.ceil(size / 8) * 8);
    return { type, data: bytes.subarray(start, start + size) };
  }

  numbers(): { count: number; at(index: number): number } {
    const { type, data } = this.next();
    if (!(type in NUMBER_TYPES)) throw damaged();
    const [size, get] = NUMBER_TYPES[type];
    const [view, count] = [viewOf(data), Math.floor(data.length / size)];
    const at = (index: number): number => {
      if (!(index >= 0 && index < count)) throw damaged();
      return get(view, index * size, this.isLittle);
    };
    return { count, at };
  }

  /** A reader of the same elements, from here on. */
  rest(): Elements {
    return this.inside(this.bytes.subarray(this.offset));
  }

  inside(data: Uint8Array): Elements {
    return new Elements(data, this.isLittle);
  }
}

export function isMatFile(bytes: Uint8Array): boolean {
  const marks = String.fromCharCode(...bytes.subarray(HEADER_BYTES - 4, HEADER_BYTES));
  return marks === "\x00\x01IM" || marks === "\x01\x00MI";
}

export function readMatFile(bytes: Uint8Array): Variables {
  const variables: Variables = new Map();
  const file = new Elements(bytes.subarray(HEADER_BYTES), bytes[HEADER_BYTES - 1] === "M".charCodeAt(0));
  for (let room = LARGEST_UNPACKED; !file.isDone; ) {
    let element = file.next();
    if (element.type === COMPRESSED) {
      const unpacked = unpack(element.data, room);
      room -= unpacked.length;
      element = file.inside(unpacked).next();
    }
    if (element.type !== MATRIX) throw damaged();
    addVariable(variables, file.inside(element.data), []);
  }
  return variables;
}

function unpack(packed: Uint8Array, room: number): Uint8Array {
  const pieces: Uint8Array[] = [];
  let size = 0;
  const stream = new Unzlib((piece) => {
    pieces.push(piece);
    size += piece.length;
  });
  for (let start = 0; start < packed.length; start += PACKED_CHUNK) {
    try {
      stream.push(packed.subarray(start, start + PACKED_CHUNK), start + PACKED_CHUNK >= packed.length);
    } catch {
      throw damaged();
    }
    if (size > room) {
      throw new InputError(
        `it unpacks to over ${LARGEST_UNPACKED / 2 ** 20} MB. Save only the variables that are needed.`,
      );
    }
  }
  const whole = new Uint8Array(size);
  let offset = 0;
  for (const piece of pieces) {
    whole.set(piece, offset);
    offset += piece.length;
  }
  // fflate skips the checksum, and a flipped bit would pass as another number.
  if (packed.length < 4 || adler32(whole) !== viewOf(packed).getUint32(packed.length - 4)) throw damaged();
  return whole;
}

function adler32(bytes: Uint8Array): number {
  let [low, high] = [1, 0];
  for (let i = 0; i < bytes.length; i++) {
    low = (low + bytes[i]) % 65521;
    high = (high + low) % 65521;
  }
  return high * 2 ** 16 + low;
}

function nameIn(bytes: Uint8Array): string {
  return new TextDecoder().decode(bytes).split("\0", 1)[0];
}

/** `path` is empty for a variable of the file itself, which carries its own name. */
function addVariable(variables: Variables, parts: Elements, path: readonly string[]): void {
  if (variables.size >= MOST_VARIABLES)
    throw new InputError(`it has over ${MOST_VARIABLES} variables. Save only those that are needed.`);
  if (parts.isDone) {
    variables.set(path.join("."), () => []);
    return;
  }
  const flags = parts.numbers().at(0);
  const kind = flags & 0xff;
  const sizes = kind === OPAQUE ? undefined : parts.numbers();
  const own = nameIn(parts.next().data);
  const steps = path.length > 0 ? path : [own];
  const name = steps.join(".");
  // MATLAB keeps the insides of objects in a variable with no name.
  if (name === "") return;
  const [height, width] = sizes ? [sizes.at(0), sizes.at(1)] : [1, 1];
  if (sizes && sizes.count > 2) variables.set(name, unusable("an array of more than two dimensions"));
  else if (kind === STRUCT && height * width === 1 && steps.length <= DEEPEST_STRUCT) {
    const [length, fields] = [parts.numbers().at(0), parts.next().data];
    for (let start = 0; start < fields.length; start += length) {
      const field = nameIn(fields.subarray(start, start + length));
      addVariable(variables, parts.inside(parts.next().data), [...steps, field]);
    }
  } else if (flags & COMPLEX_FLAG) variables.set(name, unusable("complex"));
  else if (kind === SPARSE) variables.set(name, () => readSparse(parts.rest(), height, width, flags));
  else if (kind >= FIRST_NUMERIC && kind <= LAST_NUMERIC)
    variables.set(name, () => readDense(parts.rest(), height, width));
  else variables.set(name, unusable(OTHER_CLASSES[kind] ?? "an object"));
}

function readDense(parts: Elements, height: number, width: number): Rows {
  const values = parts.numbers();
  if (values.count !== height * width) throw damaged();
  return filledMatrix(height, width, (set) => {
    for (let k = 0; k < values.count; k++) set(k % height, Math.floor(k / height), values.at(k));
  });
}

function readSparse(parts: Elements, height: number, width: number, flags: number): Rows {
  const [rows, starts] = [parts.numbers(), parts.numbers()];
  // MATLAB stores a logical matrix's entries, which are all true, as bytes that it tags as doubles.
  const values = flags & LOGICAL_FLAG ? { at: (): number => 1 } : parts.numbers();
  return filledMatrix(height, width, (set) => {
    for (let j = 0, k = 0; j < width; j++) {
      if (starts.at(j) !== k) throw damaged();
      for (; k < starts.at(j + 1); k++) set(rows.at(k), j, values.at(k));
    }
  });
}
