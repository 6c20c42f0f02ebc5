import {
  Composer,
  type CST,
  isMap,
  isNode,
  isScalar,
  isSeq,
  Lexer,
  LineCounter,
  type Node,
  type Pair,
  Parser,
  type YAMLMap,
} from "yaml";
import { type FieldPath, InputError, within } from "../errors.js";
import { DEEPEST_NESTING, PlainData, TOO_DEEP } from "./plain-data.js";

/** The line on which a part of a file stands, or that of the nearest part around it. */
export type Locator = (path: FieldPath) => number | undefined;

const REMEDIES: Readonly<Record<string, string>> = { TAB_AS_INDENT: "Indent with spaces." };
const GENERAL_REMEDY = "Check the indentation and brackets, and quote text that holds punctuation.";

/** Words, marks and gaps. The parser keeps some hundred bytes for each, so the size of the file is no bound. */
const MOST_TOKENS = 3e6;

/** Reads YAML, and so JSON too. */
export function readDocument(given: string, file: string | undefined): { data: unknown; locate: Locator } {
  const text = given.replace(/\r\n?/g, "\n");
  try {
    return readExactly(text, file);
  } catch (error) {
    // Only a text that fails as it stands is tidied, so no valid one changes its meaning.
    const tidy = withoutPasteMarks(text);
    if (!(error instanceof InputError) || tidy === text) throw error;
    return readExactly(tidy, file);
  }
}

/** Drops what comes along from a web page: code fences, `//` comment lines and no-break spaces. Lines keep their numbers. */
function withoutPasteMarks(text: string): string {
  return text.replace(/[\u00A0\u202F]/g, " ").replace(/^[\uFEFF \t]*(```|\/\/).*/gm, "");
}

function readExactly(text: string, file: string | undefined): { data: unknown; locate: Locator } {
  const lines = new LineCounter();
  const lineAt = (offset: number): number => lines.linePos(offset).line;
  return within({ file }, () => {
    requireFewTokens(text);
    // Keys stay as written, so a block called `1.0` or `null` keeps its name.
    const composer = new Composer({ stringKeys: true, uniqueKeys: false });
    const [document, second] = composer.compose(tokensOf(text, lines), true, text.length);
    const problem = document.errors.at(0) ?? document.warnings.at(0);
    if (problem) {
      const reason = `not valid YAML or JSON: ${problem.message}. ${REMEDIES[problem.code] ?? GENERAL_REMEDY}`;
      throw new InputError(reason, { line: lineAt(problem.pos[0]) });
    }
    if (second) {
      throw new InputError("a second YAML document starts here. Keep one scenario in a file.", {
        line: lineAt(second.range[0]),
      });
    }
    const root = document.contents;
    if (!isMap(root)) {
      throw new InputError(
        'a scenario is a mapping with "blocks" and "run". See "intersample init" for one.',
        {
          line: 1,
        },
      );
    }
    const plain = new PlainData(text, lineAt);
    return { data: plain.convert(root).value, locate: (path) => lineAt(offsetOf(root, path, plain.targets)) };
  });
}

/** Counting is many times quicker than parsing. A character gives at most two tokens. */
function requireFewTokens(text: string): void {
  if (2 * text.length < MOST_TOKENS) return;
  let count = 0;
  for (const _ of new Lexer().lex(text)) {
    if (++count <= MOST_TOKENS) continue;
    throw new InputError(
      `the scenario has over ${MOST_TOKENS} words and marks. Keep long lists and matrices in files, and repeat blocks with subsystems.`,
    );
  }
}

/** Parses token by token, to stop before the call stack runs out. */
function* tokensOf(text: string, lines: LineCounter): Generator<CST.Token> {
  const parser = new Parser(lines.addNewLine);
  lines.addNewLine(0);
  for (const lexeme of new Lexer().lex(text)) {
    yield* parser.next(lexeme);
    // The stack also holds the document and the scalar at hand.
    if (parser.stack.length > DEEPEST_NESTING + 2)
      throw new InputError(TOO_DEEP, { line: lines.lineStarts.length });
  }
  yield* parser.end();
}

/** A built-in key may be written in another letter case than the path has. */
function pairOf({ items }: YAMLMap, step: string): Pair | undefined {
  const find = (matches: (key: string) => boolean) =>
    items.find(({ key }) => isScalar(key) && matches(String(key.value)));
  return find((key) => key === step) ?? find((key) => key.toLowerCase() === step.toLowerCase());
}

function offsetOf(root: Node, path: FieldPath, targets: ReadonlyMap<unknown, Node>): number {
  let node: unknown = root;
  let offset = root.range?.[0] ?? 0;
  for (const step of path) {
    node = targets.get(node) ?? node;
    const pair = isMap(node) ? pairOf(node, String(step)) : undefined;
    const marker = isSeq(node) && typeof step === "number" ? node.items[step] : pair?.key;
    if (!isNode(marker)) break;
    offset = marker.range?.[0] ?? offset;
    node = pair ? pair.value : marker;
  }
  return offset;
}
