import { DesignError, within } from "../errors.js";
import { type Checked, type Fields, fieldReader, type Given } from "../expression/parameters.js";
import type { SearchControl } from "../numerics/search.js";

/** What a scenario file and the reference need to know of a design method. */
export interface DesignMethod {
  /** Its name in scenario files. */
  readonly method: string;
  readonly summary: string;
  readonly parameters: Fields;
  run(parameters: unknown, control?: SearchControl): object;
}

export interface MethodDefinition<F extends Fields, Result extends object> {
  readonly method: string;
  readonly summary: string;
  readonly parameters: F;
  /** Pure, and gives plain data and models. A list of texts called `warnings` reaches the user. */
  design(parameters: Checked<F>, control: SearchControl): Result;
}

export type MethodFunction<F extends Fields, Result> = DesignMethod &
  ((parameters: Given<F>, control?: SearchControl) => Result);

/** Makes a design method: a function for code, which a scenario can also name. */
export function defineMethod<F extends Fields, Result extends object>(
  definition: MethodDefinition<F, Result>,
): MethodFunction<F, Result> {
  const { method, summary, parameters, design } = definition;
  const read = fieldReader(parameters, "parameter");
  const run = (given: unknown, control: SearchControl = {}): Result =>
    within({ type: method }, () => {
      const result = design(read(given), control);
      const flaw = pathToNaN(result);
      if (!flaw) return result;
      throw new DesignError(
        `its ${flaw.join(".")} is not a number, so the problem is too ill-conditioned. Rescale it.`,
        { type: method },
      );
    });
  return Object.assign((given: Given<F>, control?: SearchControl) => run(given, control), {
    method,
    summary,
    parameters,
    run,
  });
}

function pathToNaN(value: unknown): string[] | undefined {
  if (typeof value !== "object" || value === null) return Number.isNaN(value) ? [] : undefined;
  for (const [key, entry] of Object.entries(value)) {
    const rest = pathToNaN(entry);
    if (rest) return [key, ...rest];
  }
  return undefined;
}
