import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { createServer } from "node:net";
import { dirname, resolve } from "node:path";
import { expect, it } from "vitest";
import { sweepFile } from "../../dist/node.js";
import { GATED, launch, until, valued, workspace } from "./support.js";

const { cli, start, save, read, has, path } = workspace();
const PLAIN = save("plain.json", valued("a", {}, { sweep: {} }));

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

async function startRedis({ skip }) {
  if (spawnSync("redis-server", ["--version"]).error) {
    console.warn("Skipping a test of the queue: redis-server is not installed.");
    skip("redis-server is not installed");
  }
  const port = await freePort();
  const args = ["--bind", "127.0.0.1", "--port", `${port}`, "--save", "", "--dir", path(".")];
  const { printed } = launch("redis-server", args);
  await until(() => printed.stdout.includes("Ready to accept"));
  return `redis://127.0.0.1:${port}`;
}

it("two workers, one killed part-way, give the CSV of a local sweep", async (context) => {
  const queue = await startRedis(context);
  const file = save("gated.json", GATED);
  const worker = ["worker", "--queue", queue, "--workers", "1", "--blocks", "gate.mjs"];
  const doomed = start(worker, { HOLD: "held" });
  const sweep = start(["sweep", file, "--blocks", "gate.mjs", "--queue", queue, "--csv", "queue.csv"]);
  await until(() => has("held"));
  start(worker);
  doomed.child.kill("SIGKILL");
  await sweepFile(path(file), { modules: [path("gate.mjs")], workers: 1, csv: path("local.csv") });
  expect((await sweep.ended).status).toBe(1);
  expect(read("queue.csv")).toBe(read("local.csv"));
  expect(read("queue.csv").trim().split("\n")).toHaveLength(41);

  // Jobs carry no code, so a worker cannot do a sweep whose module it was not given.
  const modules = [path(save("other.mjs", `${read("gate.mjs")} `))];
  await expect(sweepFile(path(file), { modules, queue })).rejects.toThrow(/lacks a module.*same --blocks/);
});

it("an unreachable Redis is an error that names the host, but not the password", async () => {
  const host = `127.0.0.1:${await freePort()}`;
  const { status, stderr } = await cli(
    "sweep",
    PLAIN,
    "--queue",
    `redis://:secret@${host}`,
    "--csv",
    "no.csv",
  );
  expect([status, has("no.csv")]).toEqual([3, false]);
  expect(stderr).toMatch(new RegExp(`^error: cannot reach Redis at ${host}: .*ECONNREFUSED.*\n$`));
  expect(stderr).not.toContain("secret");
});

it("without BullMQ a local sweep works, and a queue says what to install", async () => {
  cpSync("dist", path("bare/dist"), { recursive: true });
  cpSync("package.json", path("bare/package.json"));
  for (const name of Object.keys(JSON.parse(readFileSync("package.json", "utf8")).dependencies)) {
    const link = path(`bare/node_modules/${name}`);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(resolve("node_modules", name), link, "junction");
  }
  const sweep = (...args) =>
    launch(process.execPath, [path("bare/dist/cli.js"), "sweep", path(PLAIN), ...args]).ended;
  expect((await sweep()).status).toBe(0);
  expect(await sweep("--queue", `redis://127.0.0.1:${await freePort()}`)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("npm install bullmq ioredis"),
  });
});
