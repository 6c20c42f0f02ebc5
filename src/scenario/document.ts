import {
  type Document,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  LineCounter,
  parseDocument,
  visit,
} from "yaml";
import { type FieldPath, InputError } from "../errors.js";

/** The line on which a part of a file stands, or that of the nearest part around it. */
export type Locator = (path: FieldPath) => number | undefined;

const REMEDIES: Readonly<Record<string, string>> = {
  DUPLICATE_KEY: "This name appears twice; remove or rename one.",
  TAB_AS_INDENT: "Indent with spaces.",
  MULTIPLE_DOCS: "Keep one scenario in a file.",
};
const GENERAL_REMEDY = "Check the indentation and brackets, and quote text that holds punctuation.";

/** Reads YAML, and so JSON too. */
export function readDocument(text: string, file: string | undefined): { data: unknown; locate: Locator } {
  const lineCounter = new LineCounter();
  // Keys stay as written, so a block called `1.0` or `null` keeps its name.
  const options = { lineCounter, prettyErrors: false, stringKeys: true, merge: true };
  const document = parseDocument(text.replace(/\r\n?/g, "\n"), options);
  const lineAt = (offset: number): number => lineCounter.linePos(offset).line;

  const problem = document.errors.at(0) ?? document.warnings.at(0);
  if (problem) {
    const reason = `not valid YAML or JSON: ${problem.message}. ${REMEDIES[problem.code] ?? GENERAL_REMEDY}`;
    throw new InputError(reason, { file, line: lineAt(problem.pos[0]) });
  }
  if (!isMap(document.contents)) {
    throw new InputError('a scenario is a mapping with "blocks" and "run". See "intersample init" for one.', {
      file,
      line: 1,
    });
  }
  try {
    return { data: document.toJS(), locate: (path) => lineAt(offsetOf(document, path)) };
  } catch (error) {
    const line = lineAt(offsetOfLooseAlias(document));
    throw new InputError(`not valid YAML: ${error instanceof Error ? error.message : error}.`, {
      file,
      line,
    });
  }
}

function offsetOfLooseAlias(document: Document): number {
  let offset = 0;
  visit(document, {
    Alias(_, alias) {
      if (alias.resolve(document)) return undefined;
      offset = alias.range?.[0] ?? 0;
      return visit.BREAK;
    },
  });
  return offset;
}

function offsetOf(document: Document, path: FieldPath): number {
  let node: unknown = document.contents;
  let offset = document.contents?.range?.[0] ?? 0;
  for (const step of path) {
    if (isAlias(node)) node = node.resolve(document);
    const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && key.value === step) : undefined;
    const marker = isSeq(node) && typeof step === "number" ? node.items[step] : pair?.key;
    if (!isNode(marker)) break;
    offset = marker.range?.[0] ?? offset;
    node = pair ? pair.value : marker;
  }
  return offset;
}
