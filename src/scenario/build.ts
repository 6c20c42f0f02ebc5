import type { Block } from "../diagram/block.js";
import type { BlockType } from "../diagram/define.js";
import { checkName, Diagram, netlistOf, splitAddress, unknownBlock, wiredLike } from "../diagram/diagram.js";
import { MOST_BLOCKS } from "../diagram/flatten.js";
import { subsystem } from "../diagram/subsystem.js";
import { type FieldPath, InputError, inField, quote, within } from "../errors.js";
import type { Scope } from "../expression/evaluate.js";
import { readMapping } from "../expression/parameters.js";
import { isName } from "../expression/parse.js";
import { readText, withScope } from "../expression/read.js";
import { builtInName, parametersOf, withKey } from "../expression/spelling.js";
import { isOptions, Model } from "../lti/model.js";
import { suggest } from "../suggest.js";
import type { Designs } from "./designs.js";
import { readSubsystemSections, type Sections } from "./scenario.js";
import { buildScope, type Definition } from "./scope.js";
import { ScopedMemory } from "./scoped-memory.js";
import type { Source } from "./source.js";

/** The top level of a scenario, or one use of a subsystem. */
interface Level {
  readonly sections: Pick<Sections, "blocks" | "wires">;
  readonly path: FieldPath;
  readonly scope: Scope;
  readonly designs: Designs;
  /** What the names of its blocks start with, as in `axis/`. */
  readonly prefix: string;
  /** The subsystem types that it lies within. */
  readonly ancestors: readonly string[];
}

type Subsystem = ReturnType<typeof readSubsystemSections>;

interface SubsystemUse {
  readonly known?: undefined;
  readonly type: string;
  readonly inner: Subsystem;
  readonly given: Record<string, unknown>;
}

/** What a block's mapping says, which no parameter can change. */
type Recipe = SubsystemUse | { readonly known: BlockType; readonly given: Record<string, unknown> };

const DEEPEST_NESTING = 64;
/** Each entry is held several times over. */
const MOST_MODEL_ENTRIES = 2.5e7;

/** Turns the `blocks`, `wires` and `subsystems` of a scenario into a diagram. */
export class Builder {
  private readonly types: ReadonlyMap<string, BlockType>;
  private readonly subsystems: ReadonlyMap<string, Subsystem>;
  private opening = new Set<string>();
  private readonly recipes = new Map<unknown, Recipe>();
  private readonly memory = new ScopedMemory<Block>();
  private latest: Diagram | undefined;
  private blockCount = 0;
  private entryCount = 0;

  constructor(
    private readonly sections: Sections,
    library: readonly BlockType[],
    private readonly source: Source,
    /** The types whose blocks may serve several diagrams. A user's block may keep something from run to run. */
    private readonly reusable: ReadonlySet<BlockType>,
  ) {
    this.types = new Map(library.map((type) => [type.type, type]));
    this.subsystems = new Map(
      Object.entries(sections.subsystems).map(([name, spec]) =>
        source.at(["subsystems", name], () => [name, readSubsystemSections(spec)] as const),
      ),
    );
  }

  /** Readies it for other values of the parameters, even after an error. */
  restart(): void {
    this.opening = new Set();
    this.blockCount = 0;
    this.entryCount = 0;
  }

  diagram(designs: Designs): Diagram {
    const level = this.topLevel(designs);
    const blocks = this.blocksOf(level);
    const rewired = this.latest && wiredLike(this.latest, blocks);
    this.latest = rewired ?? this.populate(new Diagram(), blocks, level);
    return this.latest;
  }

  /** The block called `value`, a block written in place, or that of a text in s. */
  blockOf(value: unknown, designs: Designs): Block {
    const { blocks } = this.sections;
    const level = this.topLevel(designs);
    const isNamed = typeof value === "string" && Object.hasOwn(blocks, value);
    if (typeof value === "string" && !isNamed && isName(value) && designs.scope.value(value) === undefined) {
      throw unknownBlock(value, Object.keys(blocks));
    }
    return isNamed
      ? this.openNamed(value, level)
      : this.create("model", isOptions(value) ? value : { type: "tf", expression: value }, [], level);
  }

  modelOf(value: unknown, designs: Designs): Model {
    if (value instanceof Model) return value;
    const block = this.blockOf(value, designs);
    if ("model" in block && block.model) return block.model;
    throw new InputError(
      `a block of type ${quote(block.type)} is not a linear model. Name an ss, tf or zpk block.`,
    );
  }

  private openNamed(name: string, level: Level): Block {
    if (this.opening.has(name))
      throw new InputError(`the model of block ${quote(name)} depends on itself. Give it one of its own.`);
    this.opening.add(name);
    const path = ["blocks", name];
    const block = this.source.at(path, () => this.create(name, this.sections.blocks[name], path, level), {
      block: name,
    });
    this.opening.delete(name);
    return block;
  }

  private topLevel(designs: Designs): Level {
    return { sections: this.sections, path: [], scope: designs.scope, designs, prefix: "", ancestors: [] };
  }

  private blocksOf(level: Level): Map<string, Block> {
    const specs = level.sections.blocks;
    const blocks = new Map<string, Block>();
    for (const name of Object.keys(specs)) {
      const path = level.path.concat("blocks", name);
      const block = level.prefix + name;
      this.source.noteBlock(block, path);
      blocks.set(
        name,
        this.source.at(path, () => this.create(name, specs[name], path, level), { block }),
      );
    }
    return blocks;
  }

  private populate(diagram: Diagram, own: ReadonlyMap<string, Block>, level: Level): Diagram {
    const { source } = this;
    for (const [name, block] of own)
      source.at([...level.path, "blocks", name], () => diagram.add(name, block), {
        block: level.prefix + name,
      });
    const { blocks, drivers } = netlistOf(diagram);
    const isEnd = (end: string): boolean => {
      const { block: name, port } = splitAddress(end);
      const block = blocks.get(name);
      return (
        block !== undefined &&
        (port === undefined || Object.hasOwn({ ...block.inputs, ...block.outputs }, port))
      );
    };
    // Drivers keep the order in which they were wired, so one pass pairs them with their lines.
    const paths: FieldPath[] = [];
    for (const [index, wire] of level.sections.wires.entries()) {
      const path = [...level.path, "wires", index];
      source.at(path, () => diagram.connect(...splitWire(wire, isEnd)), {});
      while (paths.length < drivers.size) paths.push(path);
    }
    for (const [index, input] of [...drivers.keys()].entries())
      source.noteWire(level.prefix + input, paths[index]);
    return diagram;
  }

  /** Subsystems multiply their blocks, so each may be of a fair size while all together are not. */
  private counted(block: Block): Block {
    if ("model" in block && block.model) this.entryCount += block.model.order ** 2;
    if (this.entryCount <= MOST_MODEL_ENTRIES) return block;
    throw new InputError(
      `the A matrices of all models have over ${MOST_MODEL_ENTRIES} entries together. Use fewer or smaller models.`,
    );
  }

  private create(name: string, spec: unknown, path: FieldPath, level: Level): Block {
    checkName(name);
    if (++this.blockCount > MOST_BLOCKS)
      throw new InputError(`the diagram has over ${MOST_BLOCKS} blocks. Use fewer.`);
    // A block in place of a model has no name to be remembered by.
    const isNamed = path.length > 0;
    const recipe = this.recipes.get(spec) ?? this.recipeOf(spec);
    if (isNamed) this.recipes.set(spec, recipe);
    const { known } = recipe;
    if (!known) return this.createSubsystem(name, recipe, path, level);
    const given = level.designs.fillIn(recipe.given);
    return this.counted(
      isNamed && this.reusable.has(known)
        ? this.memory.recall(level.prefix + name, given, level.scope, known.create)
        : withScope(level.scope, () => known.create(given)),
    );
  }

  private recipeOf(spec: unknown): Recipe {
    const { types, subsystems } = this;
    const mapping = withKey("type", readMapping(spec));
    const { type: written, ...given } = mapping;
    if (written === undefined)
      throw new InputError('it has no "type". Add one; "intersample blocks" lists them.');
    const type = inField("type", () => readText(written));
    const inner = subsystems.get(type);
    if (inner) return { type, inner, given };
    const known =
      types.get(type) ?? types.get(builtInName(type, [...types.keys(), ...subsystems.keys()]) ?? type);
    if (known)
      return {
        known,
        given: within({ type: known.type }, () => parametersOf("type", mapping, known.parameters)),
      };
    const remedy = suggest(type, [...types.keys(), ...subsystems.keys()]);
    throw new InputError(`unknown type ${quote(type)}. ${remedy}`, { field: ["type"] });
  }

  private createSubsystem(
    name: string,
    { type, inner, given }: SubsystemUse,
    path: FieldPath,
    level: Level,
  ): Block {
    const { source } = this;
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
    return subsystem(inner, (inside) => {
      const own: Level = {
        sections: inner,
        path: ["subsystems", type],
        scope: buildScope(definitions, level.designs.scope),
        designs: level.designs,
        prefix: `${block}/`,
        ancestors: [...level.ancestors, type],
      };
      this.populate(inside, this.blocksOf(own), own);
    });
  }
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

/** Arrows as word processors set them. A block's name may hold one, and then it is no arrow. */
const TYPESET_ARROW = /[\u2192\u27F6\u21D2\u2794\u279D]|[\u2010-\u2014\u2212]>/;

function splitWire(wire: string, isEnd: (end: string) => boolean): [string, ...string[], string] {
  const ends = wire
    .split("->")
    .flatMap((end) => (TYPESET_ARROW.test(end) && !isEnd(end.trim()) ? end.split(TYPESET_ARROW) : end))
    .map((end) => end.trim());
  if (ends.length >= 2 && !ends.includes("")) return ends as [string, ...string[], string];
  throw new InputError(
    `cannot read the wire ${quote(wire)}. Write it as "a -> b", or as a chain "a -> b.in2 -> c".`,
  );
}
