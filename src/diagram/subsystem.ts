import { InputError, quote } from "../errors.js";
import { identity } from "../numerics/matrix.js";
import type { Block } from "./block.js";
import { Diagram, type InputPort, netlistOf, type OutputPort } from "./diagram.js";

/** Inside a subsystem, each port is one of these, under the port's name. */
const BOUNDARY: Block<"in", "out"> = {
  type: "port",
  inputs: { in: "n" },
  outputs: { out: "n" },
  behaviour: ({ n }) => ({ kind: "linear", D: identity(n) }),
};

/** Seen from inside, a subsystem's inputs give signals and its outputs take them. */
export type Boundary<In extends string, Out extends string> = Readonly<
  Record<In, OutputPort> & Record<Out, InputPort>
>;

/** A block made of other blocks. Each use has its own state and infers its own widths. */
export function subsystem<const In extends string = "in", const Out extends string = "out">(
  ports: { readonly inputs?: readonly In[]; readonly outputs?: readonly Out[] },
  build: (inside: Diagram, boundary: Boundary<In, Out>) => void,
): Block<In, Out> {
  const { inputs = ["in"], outputs = ["out"] } = ports;
  const inside = new Diagram();
  const boundary = Object.fromEntries([
    ...inputs.map((port) => [port, inside.add(port, BOUNDARY).out]),
    ...outputs.map((port) => [port, inside.add(port, BOUNDARY).in]),
  ]);
  build(inside, boundary);

  const { blocks, drivers } = netlistOf(inside);
  const driven = inputs.find((port) => drivers.has(`${port}.in`));
  if (driven !== undefined) {
    throw new InputError(
      `the subsystem's input ${quote(driven)} is driven from inside. Wire from it, not to it.`,
    );
  }
  const widths = (names: readonly string[]) => Object.fromEntries(names.map((name) => [name, name]));
  return Object.freeze({
    type: "subsystem",
    inputs: widths(inputs) as Record<In, string>,
    outputs: widths(outputs) as Record<Out, string>,
    contents: { blocks: new Map(blocks), drivers: new Map(drivers) },
  });
}
