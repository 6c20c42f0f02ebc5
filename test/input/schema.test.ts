import { readdirSync, readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { parse } from "yaml";
import { BUILT_INS } from "../../src/built-ins.js";
import { STARTER } from "../../src/cli/starter.js";
import { scenarioSchema } from "../../src/scenario/schema.js";
import { changed, LOOP } from "./support.js";

/** The keywords of JSON Schema that the generated one uses. */
interface Schema {
  $ref?: string;
  type?: string | string[];
  const?: unknown;
  enum?: unknown[];
  required?: string[];
  properties?: Record<string, Schema>;
  additionalProperties?: Schema | false;
  items?: Schema;
  anyOf?: Schema[];
  allOf?: { if: Schema; then: Schema }[];
  definitions?: Record<string, Schema>;
}

const ROOT: Schema = scenarioSchema(BUILT_INS);

/** The paths at which `value` breaks `schema`. */
function faults(schema: Schema | false = {}, value: unknown, path = ""): string[] {
  if (schema === false) return [path];
  if (schema.$ref) return faults(ROOT.definitions?.[schema.$ref.split("/")[2]] ?? false, value, path);
  const type = value === null ? "null" : Array.isArray(value) ? "array" : typeof value;
  const fits = (other: Schema): boolean => faults(other, value).length === 0;
  const entries = type === "object" || type === "array" ? Object.entries(value as object) : [];
  const holds =
    [schema.type ?? type].flat().includes(type) &&
    (schema.enum ?? [schema.const ?? value]).includes(value) &&
    (schema.required ?? []).every((name) => entries.some(([key]) => key === name)) &&
    (schema.anyOf?.some(fits) ?? true);
  const partOf = (key: string) =>
    type === "array" ? schema.items : (schema.properties?.[key] ?? schema.additionalProperties);
  return [
    ...(holds ? [] : [path]),
    ...(schema.allOf ?? []).flatMap((each) => (fits(each.if) ? faults(each.then, value, path) : [])),
    ...entries.flatMap(([key, entry]) => faults(partOf(key), entry, `${path}/${key}`)),
  ];
}

it("the schema accepts the starter and every shipped scenario", () => {
  expect(faults(ROOT, parse(STARTER))).toEqual([]);
  for (const name of readdirSync("scenarios").filter((each) => each.endsWith(".yaml")))
    expect(faults(ROOT, parse(readFileSync(`scenarios/${name}`, "utf8"), { merge: true })), name).toEqual([]);
});

it("the schema marks a misspelt parameter", () => {
  expect(faults(ROOT, parse(changed(LOOP, "x0:", "xO:")))).toEqual(["/blocks/plant/xO"]);
});
