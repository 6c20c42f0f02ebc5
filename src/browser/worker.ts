import { BUILT_INS } from "../built-ins.js";
import { InputError, IntersampleError } from "../errors.js";
import { unitOf } from "../expression/units.js";
import { detailsOf, mainOf } from "../report/page/run-page.js";
import { buildScenario, parameterScope, readScenario } from "../scenario/built.js";
import { PreparedScenario } from "../scenario/run.js";
import type { Scenario } from "../scenario/scenario.js";
import type { RunReply, RunRequest, Sources } from "./messages.js";

/** Fewer points than a report has, so that a slider feels immediate. */
const LIVE_BUCKETS = 700;

let parsed: { readonly key: string; readonly scenario: Scenario } | undefined;

function contentOf(entry: Sources["text"] | undefined): string {
  if (typeof entry === "string") return entry;
  throw new InputError(entry?.error ?? "the file was not sent.");
}

/** The same object each time, so that designs are remembered from one slider position to the next. */
function scenarioOf(sources: Sources): Scenario {
  const key = JSON.stringify(sources);
  const readFile = (path: string): Uint8Array =>
    Uint8Array.from(atob(contentOf(sources.files[path])), (each) => each.charCodeAt(0));
  if (parsed?.key !== key)
    parsed = { key, scenario: readScenario(contentOf(sources.text), sources.name, readFile) };
  return parsed.scenario;
}

function answer({ id, part, sources, set: wanted }: RunRequest): void {
  let parameters: RunReply["parameters"];
  const send = (reply: Omit<RunReply, "id">): void => postMessage({ id, ...reply });
  try {
    const scenario = scenarioOf(sources);
    const written = scenario.parameters ?? {};
    const set = Object.fromEntries(Object.entries(wanted).filter(([name]) => Object.hasOwn(written, name)));
    const [nominal, present] = [{}, set].map((values) => parameterScope(scenario, values));
    parameters = Object.keys(written).map((name) => ({
      name,
      nominal: nominal.value(name) ?? 0,
      value: present.value(name) ?? 0,
      isDerived: typeof written[name] !== "number" && unitOf(written[name]) === undefined,
    }));
    const result = new PreparedScenario(buildScenario(scenario, BUILT_INS, { set })).run();
    send(
      part === "main" ? { parameters, main: mainOf(result, LIVE_BUCKETS) } : { details: detailsOf(result) },
    );
  } catch (error) {
    send({
      parameters,
      error: error instanceof IntersampleError ? error.message : `unexpected fault: ${error}`,
    });
  }
}

addEventListener("message", (event: MessageEvent<RunRequest>) => answer(event.data));
