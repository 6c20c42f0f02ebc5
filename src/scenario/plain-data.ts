import { isAlias, isMap, isNode, isScalar, isSeq, type Node, type YAMLMap, type YAMLSeq } from "yaml";
import { InputError, quote } from "../errors.js";
import { decimalComma, decimalCommaInList, findDecimalComma } from "../expression/spelling.js";

export const DEEPEST_NESTING = 100;
export const TOO_DEEP = `lists and mappings nest over ${DEEPEST_NESTING} deep. Check the brackets and the indentation.`;

/** The characters that aliases may repeat in all. Aliases of aliases multiply, so a short file could mean any size. */
const MOST_REPEATED = 5e6;

interface Converted {
  readonly value: unknown;
  /** About the characters that it would take with its aliases written out. */
  readonly size: number;
  readonly height: number;
}

/**
 * Turns YAML nodes into plain data in one pass. The library's own checks of keys and aliases take
 * quadratic time, and it lets an alias contain itself.
 */
export class PlainData {
  /** What each alias stands for. */
  readonly targets = new Map<Node, Node>();
  private readonly anchors = new Map<string, { readonly node: Node; converted?: Converted }>();
  private repeated = 0;

  constructor(
    private readonly text: string,
    private readonly lineAt: (offset: number) => number,
  ) {}

  convert(node: unknown, depth = 0): Converted {
    if (node === null) return { value: null, size: 1, height: 0 };
    if (!isNode(node)) throw new InputError("not valid YAML: use plain lists and mappings, with no tags.");
    if (isAlias(node)) return this.repeat(node, node.source, depth);
    if (depth > DEEPEST_NESTING) throw this.refusal(node, TOO_DEEP);
    const anchor: { node: Node; converted?: Converted } = { node };
    if (node.anchor) this.anchors.set(node.anchor, anchor);
    if (isMap(node)) anchor.converted = this.mapping(node, depth);
    else if (isSeq(node)) anchor.converted = this.list(node, depth);
    else anchor.converted = this.scalar(node, node.value);
    return anchor.converted;
  }

  private repeat(alias: Node, name: string, depth: number): Converted {
    const { node, converted } = this.anchors.get(name) ?? {};
    const about = `the alias ${quote(`*${name}`)}`;
    if (!node)
      throw this.refusal(
        alias,
        `not valid YAML: ${about} has no anchor above it. Add one, or quote the text.`,
      );
    if (!converted) throw this.refusal(alias, `${about} lies inside its own anchor. Write the value out.`);
    if (depth + converted.height > DEEPEST_NESTING) throw this.refusal(alias, TOO_DEEP);
    this.repeated += converted.size;
    if (this.repeated > MOST_REPEATED) {
      throw this.refusal(
        alias,
        `aliases repeat over ${MOST_REPEATED} characters. Use a subsystem, or keep large matrices in files.`,
      );
    }
    this.targets.set(alias, node);
    return converted;
  }

  private scalar(node: Node, value: unknown): Converted {
    if (typeof value !== "string") return { value, size: 2, height: 0 };
    // MATLAB starts a row at a line break, which YAML has folded into a space.
    if (
      /^\[?[-+\d.eE ]+\]?$/.test(value) &&
      /\d +[-+]?[\d.]/.test(value) &&
      /\d *\n *[-+]?[\d.]/.test(this.source(node))
    ) {
      throw this.refusal(
        node,
        'these numbers go on over a line break. End each row with ";", or part a list with commas.',
      );
    }
    return { value, size: value.length + 1, height: 0 };
  }

  private list(node: YAMLSeq, depth: number): Converted {
    const parts = node.items.map((item) => this.convert(item, depth + 1));
    if (node.flow && node.items.every(isScalar)) {
      const { items } = node;
      const entries = items.map((item) => this.source(item));
      const gaps = items.slice(1).map((item, k) => this.text.slice(items[k].range?.[1], item.range?.[0]));
      const comma = findDecimalComma(entries, gaps);
      if (comma >= 0) throw this.refusal(items[comma], decimalCommaInList(entries, comma));
    }
    return whole(
      parts.map(({ value }) => value),
      parts,
    );
  }

  private mapping(node: YAMLMap, depth: number): Converted {
    const entries = new Map<string, unknown>();
    const written = new Set<string>();
    const parts = node.items.map(({ key, value }, index) => {
      const name = isScalar(key) ? String(key.source ?? key.value) : "";
      const marker = isNode(key) ? key : node;
      if (node.flow && value === null && index > 0)
        this.refuseStrayComma(node.items[index - 1].value, marker);
      const isMerge = isScalar(key) && key.type === "PLAIN" && name === "<<";
      if (written.has(name) && !isMerge)
        throw this.refusal(marker, `the name ${quote(name)} appears twice. Remove or rename one.`);
      written.add(name);
      if (marker.anchor && isScalar(marker)) this.convert(marker);
      const part = this.convert(value, depth + 1);
      if (isMerge) this.merge(entries, part.value, marker);
      else entries.set(name, part.value);
      return { ...part, size: part.size + name.length };
    });
    // fromEntries makes __proto__ a key like any other.
    return whole(Object.fromEntries(entries), parts);
  }

  private merge(entries: Map<string, unknown>, sources: unknown, marker: Node): void {
    for (const source of [sources].flat()) {
      if (typeof source !== "object" || source === null || Array.isArray(source))
        throw this.refusal(marker, 'not valid YAML: "<<" merges mappings only. Give it the alias of one.');
      for (const [name, value] of Object.entries(source)) if (!entries.has(name)) entries.set(name, value);
    }
  }

  /** YAML reads {T: 0,5} as T: 0 and a key 5 with no value. */
  private refuseStrayComma(before: unknown, key: Node): void {
    if (!isScalar(before)) return;
    const both = this.text.slice(before.range?.[0], key.range?.[1]);
    if (this.source(before).split("(").length > this.source(before).split(")").length)
      throw this.refusal(
        key,
        `inside { } a comma ends the value, so ${quote(both)} is cut in two. Put the expression in quotes.`,
      );
    if (/\d,\d/.test(both) && /^\d/.test(this.source(key))) throw this.refusal(key, `${decimalComma(both)}.`);
  }

  private source({ range }: Node): string {
    return range ? this.text.slice(range[0], range[1]) : "";
  }

  private refusal({ range }: Node, reason: string): InputError {
    return new InputError(reason, { line: this.lineAt(range?.[0] ?? 0) });
  }
}

function whole(value: unknown, parts: readonly Converted[]): Converted {
  return {
    value,
    size: parts.reduce((total, { size }) => total + size, 2),
    height: 1 + parts.reduce((most, { height }) => Math.max(most, height), 0),
  };
}
