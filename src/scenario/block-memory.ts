import type { Block } from "../diagram/block.js";
import type { BlockType } from "../diagram/define.js";
import type { Scope } from "../expression/evaluate.js";

interface Remembered {
  /** Each tells whether a scope gives the same answer to one question that the block asked. */
  readonly reads: readonly ((scope: Scope) => boolean)[];
  readonly block: Block;
}

/** The latest block of each name, so that the runs of one unchanging scenario rebuild only what their parameters reach. */
export class BlockMemory {
  private readonly latest = new Map<string, Remembered>();

  /** Only `types` are reused: a user's block may keep something from run to run. */
  constructor(private readonly types: readonly BlockType[]) {}

  recall(name: string, type: BlockType, scope: Scope, create: (scope: Scope) => Block): Block {
    if (!this.types.includes(type)) return create(scope);
    const known = this.latest.get(name);
    if (known?.reads.every((isSame) => isSame(scope))) return known.block;

    const reads: ((scope: Scope) => boolean)[] = [];
    const noted = <T>(ask: (scope: Scope) => T, isSame: (a: T, b: T) => boolean = Object.is): T => {
      const answer = ask(scope);
      reads.push((other) => isSame(answer, ask(other)));
      return answer;
    };
    const block = create({
      ...scope,
      value: (key) => noted((own) => own.value(key)),
      exact: (key) =>
        noted(
          (own) => own.exact(key),
          (a, b) => (a && b ? a.equals(b) : a === b),
        ),
      isFrequency: (key) => noted((own) => own.isFrequency?.(key) ?? false),
      model: (value) =>
        noted(
          (own) => own.model?.(value),
          () => false,
        ),
      block: (value) =>
        noted(
          (own) => own.block?.(value),
          () => false,
        ),
    });
    this.latest.set(name, { reads, block });
    return block;
  }
}
