import { expect } from "vitest";
import { Diagram } from "../../src/index.js";

/** A diagram from blocks by name, and wires written as in a scenario file. */
export function diagramOf(blocks, ...wires) {
  const diagram = new Diagram();
  for (const [name, block] of Object.entries(blocks)) diagram.add(name, block);
  for (const wire of wires) diagram.connect(...wire.split("->"));
  return diagram;
}

/** The blocks wired in the order given. */
export function chainOf(blocks) {
  const names = Object.keys(blocks);
  return diagramOf(blocks, ...(names.length > 1 ? [names.join(" -> ")] : []));
}

export const valuesAt = (signal, times) => times.map((time) => signal.at(time));

export function thrownBy(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error("nothing was thrown");
}

export function expectError(action, kind, message) {
  const error = thrownBy(action);
  expect(error.message).toMatch(message);
  expect(error.name).toBe(kind);
  return error.message;
}
