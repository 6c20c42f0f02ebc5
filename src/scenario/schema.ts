import { describeFields, type Fields } from "../expression/parameters.js";
import { COMMON_FIELDS, SIGNAL_FIELDS } from "../validate/checks.js";
import { MODEL_MEASURES } from "../validate/model-checks.js";
import { type Library, RUN_SECTION } from "./built.js";
import { SECTIONS, SUBSYSTEM_SECTIONS } from "./scenario.js";
import { SWEEP } from "./sweep-plan.js";

type Schema = Record<string, unknown>;

/** Values are left open, since nearly any may be an expression or a part of a design. */
function objectOf(fields: Fields, more: Record<string, Schema> = {}): Schema {
  const entries = describeFields(fields);
  const properties = entries.map(({ name, kind, description, choices, ...rest }) => [
    name,
    {
      description: `${description} (${kind})`,
      ...("default" in rest ? { default: rest.default } : {}),
      ...(choices ? { enum: choices } : kind === "true or false" ? { type: "boolean" } : {}),
      ...more[name],
    },
  ]);
  return {
    type: "object",
    properties: { ...more, ...Object.fromEntries(properties) },
    required: entries.filter(({ required }) => required).map(({ name }) => name),
    additionalProperties: false,
  };
}

/** A mapping whose `key` picks one of `kinds`. An unknown kind passes, as it may be a subsystem or the user's own. */
function oneOf(key: string, kinds: readonly { name: string; summary: string; parameters: Fields }[]): Schema {
  const names = kinds.map(({ name, summary }) => ({ const: name, description: summary }));
  return {
    type: "object",
    required: [key],
    properties: { [key]: { anyOf: [...names, { type: "string" }] } },
    allOf: kinds.map(({ name, parameters }) => ({
      if: { properties: { [key]: { const: name } }, required: [key] },
      // biome-ignore lint/suspicious/noThenProperty: this is JSON Schema's keyword.
      then: objectOf(parameters, { [key]: {} }),
    })),
  };
}

/** The JSON Schema of scenario files, for completion in editors. */
export function scenarioSchema({ blocks, methods }: Library): Schema {
  const mapOf = (entry: Schema): Schema => ({ type: ["object", "null"], additionalProperties: entry });
  const diagram = {
    parameters: mapOf({ type: ["number", "string"] }),
    blocks: mapOf({ $ref: "#/definitions/block" }),
    wires: { type: ["array", "string", "null"], items: { type: "string" } },
  };
  const modelFields = Object.assign({}, ...Object.values(MODEL_MEASURES).map(({ fields }) => fields));
  return {
    $schema: "http://json-schema.org/draft-07/schema#",
    title: "Intersample scenario",
    ...objectOf(SECTIONS, {
      ...diagram,
      subsystems: mapOf(objectOf(SUBSYSTEM_SECTIONS, diagram)),
      designs: mapOf(
        oneOf(
          "method",
          methods.map((each) => ({ ...each, name: each.method })),
        ),
      ),
      run: objectOf(RUN_SECTION),
      sweep: objectOf(SWEEP),
      checks: {
        type: ["array", "null"],
        items: { ...objectOf({ ...modelFields, ...SIGNAL_FIELDS, ...COMMON_FIELDS }), required: ["measure"] },
      },
    }),
    definitions: {
      block: oneOf(
        "type",
        blocks.map((each) => ({ ...each, name: each.type })),
      ),
    },
  };
}
