import { type FieldPath, InputError, liesInBlock, type Place, placed } from "../errors.js";
import type { Locator } from "./document.js";

/** Points input errors at the place in a scenario that they come from. */
export class Source {
  private readonly blocks = new Map<string, FieldPath>();
  private readonly wires = new Map<string, FieldPath>();

  constructor(
    private readonly file?: string,
    private readonly locate: Locator = () => undefined,
  ) {}

  /** Runs `action` on the part at `path`. The message names `subject`, which by default is that path. */
  at<T>(path: FieldPath, action: () => T, subject: Place = { field: path }): T {
    try {
      return action();
    } catch (error) {
      if (!(error instanceof InputError) || pointed.has(error) || liesInBlock(error)) throw error;
      throw this.point(placed(error, subject), [...path, ...(error.place.field ?? [])]);
    }
  }

  noteBlock(block: string, path: FieldPath): void {
    this.blocks.set(block, path);
  }

  /** `input` is written `block.port`. */
  noteWire(input: string, path: FieldPath): void {
    this.wires.set(input, path);
  }

  placeOf(path: FieldPath): Place {
    return { file: this.file, line: this.locate(path), field: path };
  }

  /** Points the errors of `action` that name a block, and leaves the others alone. */
  onBlocks<T>(action: () => T): T {
    try {
      return action();
    } catch (error) {
      if (!(error instanceof InputError) || error.place.block === undefined) throw error;
      return this.onDiagram(() => {
        throw error;
      });
    }
  }

  /** Runs `action` on the whole diagram. An error that names no block is about the `run` section. */
  onDiagram<T>(action: () => T): T {
    try {
      return action();
    } catch (error) {
      if (!(error instanceof InputError) || pointed.has(error)) throw error;
      const { block, port, field = [] } = error.place;
      if (block === undefined || field[0] === "record") {
        const section = field.length > 0 ? "run" : "blocks";
        throw this.point(placed(error, { field: [section] }), [section, ...field]);
      }
      // The port of a subsystem is a block inside it, but its wire and its line are outside.
      const owner = this.blocks.has(block) ? block : block.slice(0, block.lastIndexOf("/"));
      const wire = this.wires.get(
        owner === block ? `${block}.${port}` : `${owner}.${block.slice(owner.length + 1)}`,
      );
      throw this.point(error, wire ?? [...(this.blocks.get(owner) ?? []), ...field]);
    }
  }

  private point(error: InputError, path: FieldPath): InputError {
    const result = new InputError(error.reason, { ...error.place, file: this.file, line: this.locate(path) });
    pointed.add(result);
    return result;
  }
}

/** Errors that already have their place, which the parts around it must leave alone. */
const pointed = new WeakSet<InputError>();
