import { writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { type Browser, type BrowserContextOptions, chromium, type Page } from "playwright-core";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { parseScenario, runScenario, toHtml, toSvg } from "../../src/index.js";
import { loadScenario } from "../../src/node/index.js";
import { CHROMIUM, LAG, saved, served, TRICKY, TRICKY_NAMES, TRICKY_SCENARIO } from "./support.js";

if (!CHROMIUM) console.warn("The browser tests are skipped: there is no chromium on PATH.");

const PATIENT = { timeout: 30_000 };

describe.skipIf(!CHROMIUM)("in Chromium", () => {
  let browser: Browser;
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath: CHROMIUM });
  }, 120_000);
  afterAll(() => browser.close(), 120_000);

  /** `faults` gathers console errors, and requests for anything but `url` and what lies under it. */
  async function open(url: string, options?: BrowserContextOptions) {
    const page = await browser.newPage(options);
    onTestFinished(() => page.close());
    const faults: string[] = [];
    page.on("pageerror", ({ message }) => faults.push(message));
    page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
    page.on("request", (request) => request.url().startsWith(url) || faults.push(request.url()));
    await page.goto(url);
    return { page, faults };
  }
  const fileOf = (name: string, text: string): string => pathToFileURL(saved({ [name]: text })).href;
  const pictures = (page: Page): Promise<string[]> =>
    page.locator("canvas").evaluateAll((all: HTMLCanvasElement[]) => all.map((each) => each.toDataURL()));
  const shows = (page: Page, selector: string, hasText: string): Promise<void> =>
    page.locator(selector, { hasText }).first().waitFor();

  it("a report works offline, fits a phone, and zooms all its plots by keyboard and by mouse", async () => {
    const html = toHtml(runScenario(loadScenario("scenarios/hidden-oscillation.yaml")));
    const viewport = { width: 360, height: 1000 };
    const { page, faults } = await open(fileOf("report.html", html), { viewport, colorScheme: "dark" });
    expect(await page.locator("#verdict").innerText()).toMatch(/The check fails.*samples alone/s);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(viewport.width);

    const box = await page.locator(".u-over").first().boundingBox();
    if (!box) throw new Error("there is no plot");
    const point = (share: number) => page.mouse.move(box.x + share * box.width, box.y + 20);
    // The second plot's readout follows a pointer that is a quarter of the way along the first.
    const timeBelow = async (): Promise<number> => {
      await point(0.9);
      await point(0.25);
      return Number(await page.locator("figure").last().locator(".u-value").first().textContent());
    };
    await expect.poll(timeBelow, PATIENT).toSatisfy((time: number) => time >= 7 && time <= 8);
    await page.locator("figure").first().press("+");
    await expect.poll(timeBelow, PATIENT).toSatisfy((time: number) => time >= 11 && time <= 12);
    await page.getByRole("button", { name: "All" }).click();
    await point(0.5);
    await page.mouse.down();
    await point(0.9);
    await page.mouse.up();
    await expect.poll(timeBelow, PATIENT).toSatisfy((time: number) => time >= 17 && time <= 19);
    expect(faults).toEqual([]);
  });

  it("titles and names stay text", async () => {
    const result = runScenario(parseScenario(TRICKY_SCENARIO));
    const { page, faults } = await open(fileOf("report.html", toHtml(result)));
    expect([await page.title(), await page.locator("h1").textContent()]).toEqual([TRICKY, TRICKY]);
    expect(await page.locator(".u-title").allTextContents()).toEqual(TRICKY_NAMES);
    expect(await page.locator("#diagram title").allTextContents()).toEqual(TRICKY_NAMES);
    expect(await page.locator("img, i, #x").count()).toBe(0);
    const titles = await page.evaluate((text) => {
      const figure = new DOMParser().parseFromString(text, "image/svg+xml");
      return Array.from(figure.querySelectorAll("parsererror, [font-weight]"), (each) => each.textContent);
    }, toSvg(result));
    expect(titles).toEqual(TRICKY_NAMES);
    expect(faults).toEqual([]);
  });

  it("the live page follows its sliders and its file, and keeps its plots through an error", async () => {
    const file = saved({ "lag.yaml": LAG });
    const { page, faults } = await open(await served(file));
    await shows(page, "#verdict td", "0.632121");
    await shows(page, "#analysis", "Lifted poles");
    const first = await pictures(page);

    await page.getByRole("slider", { name: "K" }).fill("2");
    await shows(page, "#verdict td", "1.26424");
    expect(await page.locator(".headline").textContent()).toBe("The check fails.");
    expect(await pictures(page)).not.toEqual(first);
    await page.getByRole("button", { name: "Reset" }).click();
    await shows(page, "#verdict td", "0.632121");

    writeFileSync(file, LAG.replace("K: 1", "K: 0.5"));
    await shows(page, "#verdict td", "0.31606");
    expect(await page.getByRole("slider", { name: "K" }).inputValue()).toBe("0.5");
    const good = await pictures(page);

    writeFileSync(file, LAG.replace("type: zoh", "type: zho"));
    await shows(page, "#error", "lag.yaml:5");
    expect(await pictures(page)).toEqual(good);

    writeFileSync(join(dirname(file), "r.csv"), "t,r\n0,3\n1,3\n");
    writeFileSync(file, LAG.replace("type: step, value: K", "type: table, file: r.csv"));
    await shows(page, "#verdict td", "1.89636");
    expect(await page.locator("#error").isHidden()).toBe(true);
    expect(faults).toEqual([]);
  });

  it("a newer change cancels a long run", async () => {
    const long = LAG.replace("until: 1,", "until: K^8, every: K^8,");
    const { page } = await open(await served(saved({ "lag.yaml": long })));
    await shows(page, "#verdict td", "0.632121");
    const [field, worker] = [page.getByRole("spinbutton"), page.workers()[0]];
    await field.fill("6");
    await field.fill("0.5");
    await shows(page, "#verdict td", "0.00194932");
    await expect.poll(() => page.workers().includes(worker), PATIENT).toBe(false);
    expect(await page.locator("#error").isHidden()).toBe(true);
  });
});
