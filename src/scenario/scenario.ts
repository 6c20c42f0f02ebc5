import { describeValue, InputError, inField } from "../errors.js";
import { fieldReader, type Numeric, param, readMapping } from "../expression/parameters.js";
import { readText } from "../expression/read.js";
import { withKey } from "../expression/spelling.js";
import { readList, readOneOrMany } from "../numerics/matrix.js";
import { withBuiltInNames } from "../validate/checks.js";
import type { SweepSpec } from "./sweep-plan.js";

const FORMAT_VERSION = 1;

export interface BlockSpec {
  readonly type: string;
  readonly [parameter: string]: unknown;
}

/** Blocks and wires, with parameters that their numbers may use. */
export interface DiagramSpec {
  readonly parameters?: Readonly<Record<string, Numeric>>;
  readonly blocks: Readonly<Record<string, BlockSpec>>;
  readonly wires?: readonly string[];
}

export interface SubsystemSpec extends DiagramSpec {
  readonly inputs?: readonly string[];
  readonly outputs?: readonly string[];
}

/** The contents of a scenario file, as plain data with its expressions still unevaluated. */
export interface Scenario extends DiagramSpec {
  readonly version?: number;
  readonly title?: string;
  readonly subsystems?: Readonly<Record<string, SubsystemSpec>>;
  readonly run: Readonly<Record<string, unknown>>;
  readonly designs?: Readonly<
    Record<string, { readonly method: string; readonly [parameter: string]: unknown }>
  >;
  readonly sweep?: SweepSpec;
  readonly checks?: readonly Readonly<Record<string, unknown>>[];
}

/** A section that is left empty in YAML arrives as null. */
const mapping = param.custom("mapping", (value) => readMapping(value ?? {}));
const texts = param.custom("list", (value) => readOneOrMany(value ?? [], readText));

function readVersion(value: unknown): number {
  const version = typeof value === "string" ? Number(value) : value;
  if (version === FORMAT_VERSION) return version;
  const remedy =
    typeof version === "number" && version > FORMAT_VERSION
      ? "The file is for a later release: upgrade Intersample."
      : `Write version: ${FORMAT_VERSION}.`;
  throw new InputError(
    `this release reads version ${FORMAT_VERSION}, but got ${describeValue(value)}. ${remedy}`,
  );
}

function readTitle(value: unknown): string {
  return typeof value === "number" ? String(value) : readText(value ?? "");
}

const DIAGRAM = {
  parameters: mapping("Named numbers for use in expressions.", {}),
  blocks: mapping("Each block's name, type and parameters."),
  wires: texts("Chains such as a -> b -> c.", []),
};

export const SECTIONS = {
  version: param.custom("number", readVersion)("The version of the file format.", FORMAT_VERSION),
  title: param.custom("text", readTitle)("A heading for the results.").optional(),
  subsystems: mapping("Block types made of other blocks.", {}),
  ...DIAGRAM,
  run: mapping("How to simulate, as in {until: 10}."),
  designs: mapping("Each design's name, method and parameters.", {}),
  checks: param.custom("list", (value) => readList(value ?? [], withBuiltInNames))("The requirements.", []),
  sweep: param
    .custom<SweepSpec, unknown>(
      "mapping",
      (value) => value ?? {},
    )("The grid and the random parameters of a sweep.")
    .optional(),
  $schema: param.text("For editors: where this schema is.").optional(),
};

const readSections = fieldReader(SECTIONS, "section");

export type Sections = ReturnType<typeof readSections>;

/** The version is judged first, since a later one may have sections that this release does not know. */
export function readScenarioSections(value: unknown): Sections {
  const { version = FORMAT_VERSION } = withKey("version", readMapping(value));
  inField("version", () => readVersion(version));
  return readSections(value);
}

export const SUBSYSTEM_SECTIONS = {
  inputs: texts("The input ports.", ["in"]),
  outputs: texts("The output ports.", ["out"]),
  ...DIAGRAM,
};

export const readSubsystemSections = fieldReader(SUBSYSTEM_SECTIONS, "section");
