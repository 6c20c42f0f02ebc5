import { isSameData } from "../diagram/same-data.js";
import type { Scope } from "../expression/evaluate.js";
import { withScope } from "../expression/read.js";
import { isSameRational } from "../time/rational.js";

interface Remembered<T> {
  readonly given: unknown;
  /** Each tells whether a scope gives the same answer to one question that was asked of it. */
  readonly reads: readonly ((scope: Scope) => boolean)[];
  readonly result: T;
}

/** The latest reading of each part of a scenario, so that a sweep rereads only what its parameters reach. */
export class ScopedMemory<T> {
  private readonly latest = new Map<string | number, Remembered<T>>();

  /** Reads `given` in `scope`, unless that would give what it gave for `key` before. */
  recall<Given>(key: string | number, given: Given, scope: Scope, read: (given: Given) => T): T {
    const known = this.latest.get(key);
    if (known && isSameData(known.given, given) && known.reads.every((isSame) => isSame(scope)))
      return known.result;

    const reads: ((scope: Scope) => boolean)[] = [];
    const noted = <A>(ask: (scope: Scope) => A, isSame: (a: A, b: A) => boolean = Object.is): A => {
      const answer = ask(scope);
      reads.push((other) => isSame(answer, ask(other)));
      return answer;
    };
    const never = (): boolean => false;
    const watching: Scope = {
      ...scope,
      value: (name) => noted((own) => own.value(name)),
      exact: (name) => noted((own) => own.exact(name), isSameRational),
      isFrequency: (name) => noted((own) => own.isFrequency?.(name) ?? false),
      model: (value) => noted((own) => own.model?.(value), never),
      block: (value) => noted((own) => own.block?.(value), never),
    };
    const result = withScope(watching, () => read(given));
    this.latest.set(key, { given, reads, result });
    return result;
  }
}
