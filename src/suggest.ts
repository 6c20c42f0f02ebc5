import { distance } from "fastest-levenshtein";
import { quote } from "./errors.js";

const MOST_LISTED = 30;

/** The remedy for a name that is not among `known`: the likely typo, or else the choices. */
export function suggest(name: string, known: Iterable<string>): string {
  const choices = [...known];
  if (choices.length === 0) return "There is none to choose from.";
  const typed = name.toLowerCase();
  const gaps = choices.map((choice) => typoDistance(typed, choice.toLowerCase()));
  const least = gaps.reduce((a, b) => Math.min(a, b));
  if (least <= Math.floor((name.length + 1) / 3))
    return `Did you mean ${quote(choices[gaps.indexOf(least)])}?`;
  const listed = choices.slice(0, MOST_LISTED).join(", ");
  return `Choose from: ${listed}${choices.length > MOST_LISTED ? ", ..." : "."}`;
}

/** Edit distance, except that shuffled letters or a missing word count as one slip. */
function typoDistance(typed: string, choice: string): number {
  const edits = distance(typed, choice);
  const shuffled = edits === 2 && [...typed].sort().join("") === [...choice].sort().join("");
  const partial = typed.length > 2 && (choice.startsWith(typed) || choice.endsWith(typed));
  return shuffled || partial ? Math.min(edits, 1) : edits;
}
