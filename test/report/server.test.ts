import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { type IncomingMessage, type RequestOptions, request } from "node:http";
import { expect, it } from "vitest";
import { CLI, LAG, saved, served } from "./support.js";

async function ask(url: string, options: RequestOptions): Promise<{ status?: number; start: string }> {
  const [response] = (await once(request(url, options).end(), "response")) as [IncomingMessage];
  const [chunk] = await once(response, "data");
  response.destroy();
  return { status: response.statusCode, start: String(chunk) };
}

const refusal = (...args: string[]) => {
  const { status, stderr } = spawnSync(process.execPath, [CLI, "serve", ...args], { encoding: "utf8" });
  return [status, stderr];
};

it("gives out the page and the scenario's own files, to this machine's own name only", async () => {
  const text = LAG.replace("type: step, value: K", "type: table, file: r.csv");
  const table = "t,r\n0,3\n1,3\n";
  const file = saved({ "lag.yaml": text, "r.csv": table, "other.csv": "not the scenario's" });
  const url = await served(file);
  const { hostname, port } = new URL(url);
  expect(hostname).toBe("127.0.0.1");
  const statusOf = async (options: RequestOptions) => (await ask(url, options)).status;

  for (const path of ["/", "/?from=bookmark", "/worker.js"]) expect(await statusOf({ path }), path).toBe(200);
  const { start } = await ask(url, { path: "/scenario" });
  expect(JSON.parse(start.replace("data:", ""))).toEqual({
    name: "lag.yaml",
    text,
    files: { "r.csv": btoa(table) },
  });
  for (const path of ["/other.csv", "/../other.csv", "/%2e%2e/other.csv", "/cli.js", file])
    expect(await statusOf({ path }), path).toBe(404);
  expect(await statusOf({ method: "POST" })).toBe(405);

  expect(await statusOf({ headers: { host: `localhost:${port}` } })).toBe(200);
  for (const host of [`example.test:${port}`, `localhost.example.test:${port}`, "localhost"])
    for (const path of ["/", "/scenario"])
      expect(await statusOf({ path, headers: { host } }), host).toBe(403);

  expect(refusal(file, "--port", port)).toEqual([3, expect.stringContaining("Choose another with --port")]);
});

it("says what is wrong with its arguments", () => {
  expect(refusal("absent.yaml")).toEqual([2, expect.stringMatching(/absent\.yaml.*no such file/)]);
  expect(refusal("absent.yaml", "--port", "http")).toEqual([2, expect.stringContaining("whole number")]);
});
