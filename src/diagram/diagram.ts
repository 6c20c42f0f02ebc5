import { Attachment } from "../attachment.js";
import { describeValue, InputError, quote } from "../errors.js";
import { param } from "../expression/parameters.js";
import { readOneOrMany } from "../numerics/matrix.js";
import { suggest } from "../suggest.js";
import type { Block, Endpoint, Netlist } from "./block.js";
import { isSameData } from "./same-data.js";

const ADDRESS = Symbol("address");

type Ports = Pick<Block, "inputs" | "outputs">;

export type Direction = "input" | "output";

interface Addressed<Kind> {
  readonly [ADDRESS]: { readonly kind: Kind; readonly diagram: Diagram; readonly text: string };
}

export type InputPort = Addressed<"input">;
export type OutputPort = Addressed<"output">;

/** A block in a diagram, with a property for each port. */
export type BlockHandle<In extends string = never, Out extends string = never> = Addressed<"block"> & {
  readonly [Port in In]: InputPort;
} & { readonly [Port in Out]: OutputPort };

/** A port, a block that has only one such port, or either written as in a scenario file. */
export type Source = OutputPort | BlockHandle | string;
export type Target = InputPort | BlockHandle | string;

const netlists = new Attachment<Diagram, { blocks: Map<string, Block>; drivers: Map<string, Endpoint> }>();

/** Blocks and the wires between them. */
export class Diagram {
  readonly #blocks = new Map<string, Block>();
  readonly #drivers = new Map<string, Endpoint>();

  constructor() {
    netlists.set(this, { blocks: this.#blocks, drivers: this.#drivers });
  }

  add<In extends string, Out extends string>(name: string, block: Block<In, Out>): BlockHandle<In, Out> {
    checkName(name);
    if (this.#blocks.has(name)) throw new InputError("the name is taken. Choose another.", { block: name });
    if (typeof block !== "object" || block === null || !("behaviour" in block || "contents" in block)) {
      const remedy = "Call a block type, as in step(), or wrap a model in system(...).";
      throw new InputError(`expected a block, but got ${describeValue(block)}. ${remedy}`, { block: name });
    }
    this.#blocks.set(name, block);
    const address = (kind: string, text: string) => ({ [ADDRESS]: { kind, diagram: this, text } });
    const ports = (["input", "output"] as const).flatMap((direction) =>
      portsOf(block, direction).map((port) => [port, address(direction, `${name}.${port}`)]),
    );
    return Object.freeze({ ...Object.fromEntries(ports), ...address("block", name) });
  }

  /** Wires each item to the next. An output may feed many inputs; an input has one driver. */
  connect(...chain: [Source, ...(Source | Target)[], Target]): this {
    if (chain.length < 2) throw new InputError("a wire needs two ends, as in a -> b.");
    const items = chain.map((item) => splitAddress(addressOf(item, this)));
    const added = new Map<string, Endpoint>();
    for (let index = 1; index < items.length; index++) {
      const from = this.#end(items[index - 1], "output", index > 1);
      const to = this.#end(items[index], "input", index < items.length - 1);
      const rival = this.#drivers.get(keyOfPort(to)) ?? added.get(keyOfPort(to));
      if (rival) {
        throw new InputError(
          `input ${quote(to.port)} is driven twice, by ${quote(keyOfPort(rival))} and by ` +
            `${quote(keyOfPort(from))}. Remove one wire, or add the two signals with a sum block.`,
          { block: to.block },
        );
      }
      added.set(keyOfPort(to), from);
    }
    for (const [input, driver] of added) this.#drivers.set(input, driver);
    return this;
  }

  /** In mid-chain a named port serves one side, and the block's only opposite port the other. */
  #end({ block: name, port }: PartialEndpoint, direction: Direction, midChain: boolean): Endpoint {
    const block = this.#blocks.get(name);
    if (!block) throw unknownBlock(name, this.#blocks.keys());
    const servesOtherSide = midChain && findPort(block, opposite(direction), port) !== undefined;
    return { block: name, port: requirePort(name, block, direction, servesOtherSide ? undefined : port) };
  }
}

export function netlistOf(diagram: Diagram): Netlist {
  const netlist = netlists.get(diagram);
  if (netlist) return netlist;
  throw new InputError(`expected a Diagram, but got ${describeValue(diagram)}.`);
}

/** A diagram of `blocks` with the wires of `model`, which has the same names; undefined if a block's ports differ. */
export function wiredLike(model: Diagram, blocks: ReadonlyMap<string, Block>): Diagram | undefined {
  const given = netlistOf(model);
  const diagram = new Diagram();
  const own = netlists.get(diagram);
  for (const [name, block] of blocks) {
    const other = given.blocks.get(name);
    if (!other || !hasSamePorts(block, other)) return undefined;
    own?.blocks.set(name, block);
  }
  for (const [input, driver] of given.drivers) own?.drivers.set(input, driver);
  return diagram;
}

/** Whether their ports agree in name, order and width. */
export function hasSamePorts(a: Ports, b: Ports): boolean {
  return a === b || (isSameData(a.inputs, b.inputs) && isSameData(a.outputs, b.outputs));
}

/** The text form of a block or port. Given `diagram`, a handle must belong to it. */
export function addressOf(item: Source | Target, diagram?: Diagram): string {
  if (typeof item === "string") return item.trim();
  const address = item?.[ADDRESS];
  if (!address) {
    throw new InputError(
      `expected a name, or a block or port from Diagram.add, but got ${describeValue(item)}.`,
    );
  }
  if (diagram && address.diagram !== diagram) {
    throw new InputError(`${quote(address.text)} belongs to another diagram. Add the block to this one.`);
  }
  return address.text;
}

/** A parameter that names a signal or a block, and one that names one or several. */
export const signalParam = param.custom<Source | Target, string>("name", (value) =>
  addressOf(value as Source),
);
export const signalsParam = param.custom<Source | Target | readonly (Source | Target)[], string[]>(
  "list of signals",
  (value) => readOneOrMany(value, (signal) => addressOf(signal as Source)),
);

export function checkName(name: unknown): void {
  if (typeof name === "string" && name !== "" && name === name.trim() && !/[./\p{Cc}]|->/u.test(name)) return;
  throw new InputError(
    `${describeValue(name)} cannot be a name. Use text without ".", "/", "->", control characters or outer spaces.`,
  );
}

export function unknownBlock(name: string, known: Iterable<string>): InputError {
  return new InputError(`there is no block ${quote(name)}. ${suggest(name, known)}`);
}

interface PartialEndpoint {
  readonly block: string;
  readonly port?: string;
}

export function splitAddress(text: string): PartialEndpoint {
  const dot = text.indexOf(".");
  return dot < 0 ? { block: text } : { block: text.slice(0, dot), port: text.slice(dot + 1) };
}

export function keyOfPort({ block, port }: Endpoint): string {
  return `${block}.${port}`;
}

export function portsOf(block: Block, direction: Direction): string[] {
  return Object.keys(direction === "input" ? block.inputs : block.outputs);
}

function opposite(direction: Direction): Direction {
  return direction === "input" ? "output" : "input";
}

/** A port answers in any letter case, unless it is a subsystem's, which the user named. */
export function findPort(block: Block, direction: Direction, port: string | undefined): string | undefined {
  const exact = portSpelt(block, direction, port);
  if (exact !== undefined || port === undefined || "contents" in block) return exact;
  return portSpelt(block, opposite(direction), port)
    ? undefined
    : portSpelt(block, direction, port.toLowerCase());
}

/** A lone port answers to both spellings, `in` and `in1`. */
function portSpelt(block: Block, direction: Direction, port: string | undefined): string | undefined {
  const ports = portsOf(block, direction);
  return ports.find(
    (name) => name === port || (ports.length === 1 && (`${name}1` === port || `${port}1` === name)),
  );
}

/** The port called `port`, or the only one. */
export function requirePort(name: string, block: Block, direction: Direction, port?: string): string {
  const ports = portsOf(block, direction);
  const found = port === undefined && ports.length === 1 ? ports[0] : findPort(block, direction, port);
  if (found !== undefined) return found;
  let reason: string;
  if (ports.length === 0) {
    reason = `it has no ${direction}. Check the direction of the wire.`;
  } else if (port === undefined) {
    reason = `it has ${ports.length} ${direction}s. Name one, such as ${quote(`${name}.${ports[0]}`)}.`;
  } else if (findPort(block, opposite(direction), port) !== undefined) {
    reason = `${quote(port)} is an ${opposite(direction)}. A wire runs from an output to an input.`;
  } else {
    reason = `it has no ${direction} ${quote(port)}. Its ${direction}s: ${ports.join(", ")}.`;
  }
  throw new InputError(reason, { block: name, type: block.type });
}
