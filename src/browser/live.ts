import type { PlotData } from "../report/page/plot-data.js";
import type { RunReply, RunRequest, Sources } from "./messages.js";

/** Runs the live page. The page embeds this function's own text, so it may use nothing from outside itself. */
export function goLive(draw: (plots: readonly PlotData[]) => void): void {
  /** A run that is younger than this many milliseconds ends sooner than a new worker would warm up. */
  const PATIENCE = { main: 250, details: 1000 };
  /** A new worker first has to load. With less time, a slider that kept moving would never get a reply. */
  const WARM_UP = 1500;
  /** Milliseconds of quiet before the details are worked out. */
  const DETAILS_DELAY = 200;
  const element = (id: string): HTMLElement => document.getElementById(id) as HTMLElement;
  let set = new Map<string, number>();
  let sources: Sources | undefined;
  let newest = 0;
  let quiet: ReturnType<typeof setTimeout> | undefined;
  let built = "";
  const fields = new Map<string, HTMLInputElement[]>();

  /** A worker for one part of the page, so that slow details never hold up a slider. Gives its trigger. */
  const workerFor = (
    part: RunRequest["part"],
    receive: (reply: RunReply, took: number) => void,
  ): (() => void) => {
    let worker: Worker | undefined;
    let since: number | undefined;
    let isWanted = false;
    let isWarm = false;
    let impatience: ReturnType<typeof setTimeout> | undefined;
    const send = (): void => {
      clearTimeout(impatience);
      [since, isWanted] = [performance.now(), false];
      worker ??= start();
      worker.postMessage({ id: newest, part, sources, set: Object.fromEntries(set) });
    };
    const stop = (): void => {
      worker?.terminate();
      [worker, since, isWarm] = [undefined, undefined, false];
    };
    const start = (): Worker => {
      const started = new Worker("worker.js");
      started.onmessage = ({ data }: MessageEvent<RunReply>) => {
        const took = performance.now() - (since ?? 0);
        [since, isWarm] = [undefined, true];
        if (isWanted) send();
        receive(data, took);
      };
      started.onerror = ({ message = "it could not be loaded" }) => {
        stop();
        receive(
          { id: newest, error: `The simulator has stopped: ${message}. Check that the server runs.` },
          0,
        );
      };
      return started;
    };
    return () => {
      clearTimeout(impatience);
      isWanted = true;
      if (since === undefined) send();
      else
        impatience = setTimeout(
          () => {
            stop();
            send();
          },
          since + PATIENCE[part] + (isWarm ? 0 : WARM_UP) - performance.now(),
        );
    };
  };
  const request = (): void => {
    newest++;
    clearTimeout(quiet);
    for (const id of ["plots", "diagram", "analysis"]) element(id).setAttribute("aria-busy", "true");
    askForMain();
  };
  const complain = (text = ""): void => {
    element("error").textContent = text;
    element("error").hidden = text === "";
  };

  const addSlider = ({ name, nominal, isDerived }: NonNullable<RunReply["parameters"]>[number]): void => {
    const row = element("sliders").appendChild(document.createElement("div"));
    row.appendChild(document.createElement("span")).textContent = name;
    const size = Math.abs(nominal) || 0.5;
    const isCount = !isDerived && Number.isInteger(nominal) && size >= 3;
    const step = isCount
      ? 10 ** Math.max(Math.floor(Math.log10(size)) - 2, 0)
      : 10 ** Math.floor(Math.log10(size) - 1.7);
    const [min, max] = nominal > 0 ? [step, 3 * size] : nominal < 0 ? [-3 * size, size] : [-1, 1];
    const inputs = (["range", "number"] as const).map((type) => {
      const input = Object.assign(row.appendChild(document.createElement("input")), { type, name });
      Object.assign(input, type === "range" ? { min, max, step } : { step: "any" });
      input.setAttribute("aria-label", type === "range" ? name : `${name}, exact value`);
      input.oninput = () => {
        if (Number.isNaN(input.valueAsNumber)) return;
        set.set(name, input.valueAsNumber);
        for (const other of inputs) if (other !== input) other.value = input.value;
        request();
      };
      return input;
    });
    fields.set(name, inputs);
  };
  const showParameters = (parameters: NonNullable<RunReply["parameters"]>): void => {
    const key = JSON.stringify(parameters.map(({ name, nominal }) => [name, nominal]));
    const isNew = key !== built;
    if (isNew) {
      element("sliders").replaceChildren();
      for (const parameter of parameters) addSlider(parameter);
      element("controls").hidden = parameters.length === 0;
    }
    built = key;
    for (const { name, value } of parameters) {
      for (const input of isNew || !set.has(name) ? (fields.get(name) ?? []) : [])
        input.value = String(Number(value.toPrecision(10)));
    }
  };

  const askForDetails = workerFor("details", ({ id, error, details }) => {
    if (id !== newest) return;
    if (error) complain(error);
    for (const key of ["diagram", "analysis"] as const) {
      element(key).innerHTML = details?.[key] ?? "";
      element(key).removeAttribute("aria-busy");
    }
  });
  // While a slider moves, a reply that is one step behind is still worth drawing.
  const askForMain = workerFor("main", ({ id, error, parameters, main }, took) => {
    complain(error);
    if (id === newest) {
      element("plots").removeAttribute("aria-busy");
      if (parameters) showParameters(parameters);
      if (main) quiet = setTimeout(askForDetails, DETAILS_DELAY);
    }
    if (!main) return;
    document.title = main.title;
    element("title").textContent = main.title;
    element("verdict").innerHTML = main.verdict;
    element("key").textContent = main.key;
    draw(main.plots);
    element("took").textContent = `simulated in ${Math.round(took)} ms`;
  });

  element("reset").onclick = () => {
    set = new Map();
    request();
  };
  const updates = new EventSource("scenario");
  updates.onerror = () => complain("The server has stopped, so saving the file no longer reloads this page.");
  updates.onmessage = ({ data }) => {
    [sources, set] = [JSON.parse(data), new Map()];
    request();
  };
}
