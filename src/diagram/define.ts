import { within } from "../errors.js";
import { type Checked, type Fields, fieldReader, type Given } from "../expression/parameters.js";
import { isOptions } from "../lti/model.js";
import type { Block, BlockBody } from "./block.js";

/** What a scenario file and the block reference need to know of a block type. */
export interface BlockType {
  readonly type: string;
  readonly summary: string;
  readonly parameters: Fields;
  create(parameters: unknown): Block;
}

export interface BlockDefinition<
  F extends Fields,
  In extends string,
  Out extends string,
  Main extends keyof F,
> {
  /** Its name in scenario files. */
  readonly type: string;
  readonly summary: string;
  readonly parameters: F;
  /** The parameter that may be passed bare in code, as in `gain(2)`. */
  readonly main?: Main;
  build(parameters: Checked<F>): BlockBody<In, Out> | Block<In, Out>;
}

type Argument<F extends Fields, Main> = Given<F> | Given<F>[Main & keyof Given<F>];

export type BlockFactory<F extends Fields, In extends string, Out extends string, Main = never> = BlockType &
  ((...parameters: object extends Given<F> ? [Argument<F, Main>?] : [Argument<F, Main>]) => Block<In, Out>);

/** Makes a block type: a function that creates blocks in code, which a scenario can also name. */
export function defineBlock<
  F extends Fields,
  In extends string,
  Out extends string,
  Main extends keyof F = never,
>(definition: BlockDefinition<F, In, Out, Main>): BlockFactory<F, In, Out, Main> {
  const { type, summary, parameters, main, build } = definition;
  const read = fieldReader(parameters, "parameter");
  // In V8, a key added after a leading spread makes a new hidden class each time.
  const create = (given: unknown): Block<In, Out> =>
    within({ type }, () => Object.freeze(Object.assign({}, build(read(given)), { type })));
  const factory = (given: unknown = {}): Block<In, Out> =>
    create(main !== undefined && !isOptions(given) ? { [main]: given } : given);
  return Object.assign(factory, { type, summary, parameters, create });
}
