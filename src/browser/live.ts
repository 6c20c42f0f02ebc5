import type { PlotData } from "../report/page/plot-data.js";
import type { RunReply, Sources } from "./messages.js";

/** Runs the live page. The page embeds this function's own text, so it may use nothing from outside itself. */
export function goLive(draw: (plots: readonly PlotData[]) => void): void {
  /** A run that is younger than this many milliseconds ends sooner than a new worker would warm up. */
  const PATIENCE = 250;
  const element = (id: string): HTMLElement => document.getElementById(id) as HTMLElement;
  let set = new Map<string, number>();
  let sources: Sources | undefined;
  let worker: Worker;
  let running: { id: number; since: number } | undefined;
  let newest = 0;
  let impatience: ReturnType<typeof setTimeout> | undefined;
  let built = "";
  const fields = new Map<string, HTMLInputElement[]>();

  const send = (): void => {
    clearTimeout(impatience);
    running = { id: newest, since: performance.now() };
    worker.postMessage({ id: newest, sources, set: Object.fromEntries(set) });
  };
  const restart = (): void => {
    worker?.terminate();
    worker = new Worker("worker.js");
    worker.onmessage = ({ data }: MessageEvent<RunReply>) => receive(data);
    worker.onerror = ({ message }) => {
      running = undefined;
      document.body.removeAttribute("aria-busy");
      complain(
        `The simulator has stopped: ${message ?? "it could not be loaded"}. Check that the server runs, and reload.`,
      );
    };
  };
  const request = (): void => {
    newest++;
    document.body.setAttribute("aria-busy", "true");
    clearTimeout(impatience);
    if (!running) send();
    else
      impatience = setTimeout(
        () => {
          restart();
          send();
        },
        running.since + PATIENCE - performance.now(),
      );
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

  const receive = ({ id, error, parameters, main, details }: RunReply): void => {
    if (details) {
      if (id === newest)
        [element("diagram").innerHTML, element("analysis").innerHTML] = [details.diagram, details.analysis];
      return;
    }
    const took = performance.now() - (running?.since ?? 0);
    running = undefined;
    if (id !== newest) send();
    else document.body.removeAttribute("aria-busy");
    if (parameters && id === newest) showParameters(parameters);
    complain(error);
    if (!main) return;
    document.title = main.title;
    element("title").textContent = main.title;
    element("verdict").innerHTML = main.verdict;
    element("key").textContent = main.key;
    draw(main.plots);
    element("took").textContent = `simulated in ${Math.round(took)} ms`;
  };

  restart();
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
