import type { Block } from "../diagram/block.js";
import type { BlockType } from "../diagram/define.js";
import { checkName, Diagram, netlistOf } from "../diagram/diagram.js";
import { MOST_BLOCKS } from "../diagram/flatten.js";
import { readMapping } from "../diagram/parameters.js";
import { subsystem } from "../diagram/subsystem.js";
import { type FieldPath, InputError, inField, quote } from "../errors.js";
import type { Scope } from "../expression/evaluate.js";
import { readText, withScope } from "../expression/read.js";
import { suggest } from "../suggest.js";
import { readSubsystemSections, type Sections } from "./scenario.js";
import { buildScope, type Definition } from "./scope.js";
import type { Source } from "./source.js";

/** The top level of a scenario, or one use of a subsystem. */
interface Level {
  readonly sections: Pick<Sections, "blocks" | "wires">;
  readonly path: FieldPath;
  readonly scope: Scope;
  /** What the names of its blocks start with, as in `axis/`. */
  readonly prefix: string;
  /** The subsystem types that it lies within. */
  readonly ancestors: readonly string[];
}

const DEEPEST_NESTING = 64;

export function buildDiagram(
  sections: Sections,
  scope: Scope,
  library: readonly BlockType[],
  source: Source,
): Diagram {
  const types = new Map(library.map((type) => [type.type, type]));
  const subsystems = new Map(
    Object.entries(sections.subsystems).map(([name, spec]) =>
      source.at(["subsystems", name], () => [name, readSubsystemSections(spec)] as const),
    ),
  );
  let blockCount = 0;

  const populate = (diagram: Diagram, level: Level): void => {
    for (const [name, spec] of Object.entries(level.sections.blocks)) {
      const [path, block] = [[...level.path, "blocks", name], level.prefix + name];
      source.noteBlock(block, path);
      source.at(path, () => diagram.add(name, create(name, spec, path, level)), { block });
    }
    const { drivers } = netlistOf(diagram);
    // Drivers keep the order in which they were wired, so one pass pairs them with their lines.
    const paths: FieldPath[] = [];
    for (const [index, wire] of level.sections.wires.entries()) {
      const path = [...level.path, "wires", index];
      source.at(path, () => diagram.connect(...splitWire(wire)), {});
      while (paths.length < drivers.size) paths.push(path);
    }
    for (const [index, input] of [...drivers.keys()].entries())
      source.noteWire(level.prefix + input, paths[index]);
  };

  const create = (name: string, spec: unknown, path: FieldPath, level: Level): Block => {
    checkName(name);
    if (++blockCount > MOST_BLOCKS)
      throw new InputError(`the diagram has over ${MOST_BLOCKS} blocks. Use fewer.`);
    const { type: written, ...given } = readMapping(spec);
    if (written === undefined)
      throw new InputError('it has no "type". Add one; "intersample blocks" lists them.');
    const type = inField("type", () => readText(written));
    const inner = subsystems.get(type);
    if (!inner) {
      const known = types.get(type);
      if (known) return withScope(level.scope, () => known.create(given));
      const remedy = suggest(type, [...types.keys(), ...subsystems.keys()]);
      throw new InputError(`unknown type ${quote(type)}. ${remedy}`, { field: ["type"] });
    }
    if (level.ancestors.includes(type) || level.ancestors.length >= DEEPEST_NESTING) {
      throw new InputError(
        `subsystem ${quote(type)} contains itself, or nests over ${DEEPEST_NESTING} deep. Remove this use.`,
      );
    }

    const block = level.prefix + name;
    const definitions = definitionsOf(inner.parameters, ["subsystems", type, "parameters"], source);
    for (const [key, value] of Object.entries(given)) {
      if (!definitions.has(key)) {
        throw new InputError(`unknown parameter ${quote(key)}. ${suggest(key, definitions.keys())}`, {
          type,
          field: [key],
        });
      }
      const subject = { block, type, field: [key] };
      definitions.set(key, {
        value,
        scope: level.scope,
        at: (action) => source.at([...path, key], action, subject),
      });
    }
    return subsystem(inner, (inside) =>
      populate(inside, {
        sections: inner,
        path: ["subsystems", type],
        scope: buildScope(definitions, scope),
        prefix: `${block}/`,
        ancestors: [...level.ancestors, type],
      }),
    );
  };

  const diagram = new Diagram();
  populate(diagram, { sections, path: [], scope, prefix: "", ancestors: [] });
  return diagram;
}

export function definitionsOf(
  parameters: Record<string, unknown>,
  path: FieldPath,
  source: Source,
): Map<string, Definition> {
  return new Map(
    Object.entries(parameters).map(([name, value]) => [
      name,
      { value, at: (action) => source.at([...path, name], action) },
    ]),
  );
}

function splitWire(wire: string): [string, ...string[], string] {
  const ends = wire.split("->").map((end) => end.trim());
  if (ends.length >= 2 && !ends.includes("")) return ends as [string, ...string[], string];
  throw new InputError(
    `cannot read the wire ${quote(wire)}. Write it as "a -> b", or as a chain "a -> b.in2 -> c".`,
  );
}
