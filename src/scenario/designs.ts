import type { DesignMethod } from "../design/method.js";
import { DesignError, describeValue, InputError, inField, quote } from "../errors.js";
import type { Scope } from "../expression/evaluate.js";
import { readMapping } from "../expression/parameters.js";
import { isName } from "../expression/parse.js";
import { readText, withScope } from "../expression/read.js";
import { builtInName, parametersOf, withKey } from "../expression/spelling.js";
import { mapped } from "../lists.js";
import { isOptions, Model } from "../lti/model.js";
import { suggest } from "../suggest.js";
import type { Builder } from "./build.js";
import type { Source } from "./source.js";

/** A result, with what it read from outside its own parameters. */
interface Remembered {
  readonly spec: string;
  readonly reads: readonly { readonly ask: (scope: Scope) => unknown; readonly answer: string | undefined }[];
  readonly result: object;
}

const MOST_REMEMBERED = 64;

/** By each design's own mapping, so that a scenario redoes a design only when its inputs change. */
const memory = new WeakMap<object, Remembered[]>();

/** `plant.mat` and `plant.A` name a file and its contents, even beside a design called `plant`. */
function namesFile(key: string, mapping: object): boolean {
  return /^(file|variable)$/i.test(key) && builtInName("file", Object.keys(mapping)) !== undefined;
}

/** Each byte as a character of its own. */
function comparable(contents: Uint8Array | string | undefined): string | undefined {
  return typeof contents === "object" ? new TextDecoder("latin1").decode(contents) : contents;
}

export interface DesignContext {
  readonly methods: readonly DesignMethod[];
  readonly source: Source;
  readonly builder: Pick<Builder, "blockOf" | "modelOf">;
  readonly onProgress?: (design: string, fraction: number) => void;
}

/** The `designs` section. Each is carried out when first needed, since blocks and designs refer to each other. */
export class Designs {
  /** The parameters, and every number in a result under a name such as `lq.cost`. */
  readonly scope: Scope;
  private readonly results = new Map<string, object | undefined>();

  constructor(
    private readonly specs: Readonly<Record<string, unknown>>,
    parameters: Scope,
    readFile: Scope["readFile"],
    private readonly context: DesignContext,
  ) {
    this.scope = {
      names: parameters.names,
      exact: parameters.exact,
      isFrequency: parameters.isFrequency,
      readFile,
      value: (name) => parameters.value(name) ?? this.numberAt(name),
      model: (value) => context.builder.modelOf(value, this),
      block: (value) => context.builder.blockOf(value, this),
    };
  }

  /** Takes these designs from `nominal`, rather than carry them out again. */
  pin(names: readonly string[], nominal: Designs): void {
    for (const name of names) this.results.set(name, nominal.resultOf(name));
  }

  /** Every result, by name. */
  all(): Record<string, object> {
    return Object.fromEntries(mapped(Object.keys(this.specs), (name) => [name, this.resultOf(name)]));
  }

  /** Replaces each text such as `lq.gain` by that part of a result. A bare `lq` under `controller` is `lq.controller`. */
  fillIn(given: Record<string, unknown>): Record<string, unknown> {
    if (Object.keys(this.specs).length === 0) return given;
    const entries = Object.entries(given).map(([key, value]) => {
      if (namesFile(key, given)) return [key, value];
      const isBare =
        typeof value === "string" &&
        Object.hasOwn(this.specs, value) &&
        this.scope.value(value) === undefined;
      const whole = isBare ? this.resultOf(value) : {};
      return [
        key,
        Object.hasOwn(whole, key) ? Reflect.get(whole, key) : inField(key, () => this.substitute(value)),
      ];
    });
    return Object.fromEntries(entries);
  }

  private substitute(value: unknown): unknown {
    if (typeof value === "string") return this.partAt(value.trim()) ?? value;
    if (Array.isArray(value))
      return value.map((entry, index) => inField(index, () => this.substitute(entry)));
    if (!isOptions(value)) return value;
    return Object.fromEntries(
      Object.entries(value).map(([key, entry]) => [
        key,
        namesFile(key, value) ? entry : inField(key, () => this.substitute(entry)),
      ]),
    );
  }

  /** Undefined unless `path` starts with a design's name and goes on. */
  private partAt(path: string): unknown {
    if (!/^[^.[\s]+(\.[\p{L}\p{N}_]+|\[\d+\])+$/u.test(path)) return undefined;
    const [name, ...steps] = path.replaceAll("]", "").split(/[.[]/);
    if (!Object.hasOwn(this.specs, name)) return undefined;
    return steps.reduce<unknown>((whole, step) => {
      const parts =
        typeof whole === "object" && whole !== null
          ? Object.entries(whole).filter(([, part]) => part !== undefined)
          : [];
      const found = parts.find(([key]) => key === step);
      if (found) return found[1];
      throw new InputError(
        `${quote(path)} has no part ${quote(step)}. ${suggest(
          step,
          parts.map(([key]) => key),
        )}`,
      );
    }, this.resultOf(name));
  }

  private numberAt(path: string): number | undefined {
    const part = this.partAt(path);
    if (part === undefined || typeof part === "number") return part;
    if (typeof part === "boolean") return Number(part);
    throw new InputError(
      `${quote(path)} is ${describeValue(part)}, so it cannot stand in a sum. Pick an entry, as in ${path}[0].`,
    );
  }

  private resultOf(name: string): object {
    const known = this.results.get(name);
    if (known) return known;
    if (this.results.has(name)) {
      throw new InputError(
        `design ${quote(name)} needs its own result. Design for a block that does not depend on it.`,
      );
    }
    this.results.set(name, undefined);
    const { source } = this.context;
    try {
      const result = source.at(["designs", name], () => this.carryOut(name));
      this.results.set(name, result);
      return result;
    } catch (error) {
      if (!(error instanceof DesignError) || error.place.field?.[0] === "designs") throw error;
      throw new DesignError(error.reason, { ...error.place, ...source.placeOf(["designs", name]) });
    }
  }

  private carryOut(name: string): object {
    if (!isName(name))
      throw new InputError(
        `${quote(name)} cannot name a design. Use letters, digits and _, with no digit first.`,
      );
    const written = readMapping(this.specs[name]);
    const given = withKey("method", written);
    const method = this.methodNamed(given.method);
    const parameters = this.substitute(parametersOf("method", given, method.parameters));
    const spec = JSON.stringify([method.method, parameters]);
    const answerOf = (ask: (scope: Scope) => unknown): string | undefined => JSON.stringify(ask(this.scope));
    const earlier = memory.get(written) ?? [];
    const same = earlier.find(
      (each) => each.spec === spec && each.reads.every(({ ask, answer }) => answerOf(ask) === answer),
    );
    if (same) return same.result;

    const reads = new Map<string, Remembered["reads"][number]>();
    const noted = <T>(key: unknown, ask: (scope: Scope) => T): T => {
      const answer = ask(this.scope);
      reads.set(JSON.stringify(key), { ask, answer: JSON.stringify(answer) });
      return answer;
    };
    const watching: Scope = {
      ...this.scope,
      // A block is code, which cannot be compared, so a design that reads one is always redone.
      block: (value) => {
        reads.set("block", { ask: () => true, answer: undefined });
        return this.scope.block?.(value);
      },
      readFile:
        this.scope.readFile &&
        ((path) => {
          noted(["file", path], (scope) => comparable(scope.readFile?.(path)));
          return this.scope.readFile?.(path) ?? "";
        }),
      value: (key) => noted(key, (scope) => scope.value(key)),
      exact: (key) => (watching.value(key) === undefined ? undefined : this.scope.exact(key)),
      model: (value) => (value instanceof Model ? value : noted([value], (scope) => scope.model?.(value))),
    };
    const onProgress = (fraction: number): void => this.context.onProgress?.(name, fraction);
    const result = withScope(watching, () => method.run(parameters, { onProgress }));
    memory.set(written, [{ spec, reads: [...reads.values()], result }, ...earlier].slice(0, MOST_REMEMBERED));
    return result;
  }

  private methodNamed(value: unknown): DesignMethod {
    if (value === undefined)
      throw new InputError('it has no "method". Add one; "intersample methods" lists them.');
    const { methods } = this.context;
    const name = inField("method", () => readText(value));
    const known = new Set(methods.map(({ method }) => method));
    const wanted = builtInName(name, known);
    const found = methods.findLast(({ method }) => method === wanted);
    if (found) return found;
    throw new InputError(`unknown method ${quote(name)}. ${suggest(name, known)}`, { field: ["method"] });
  }
}
