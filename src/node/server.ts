import { readFileSync, statSync } from "node:fs";
import { createServer, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { basename, dirname, resolve } from "node:path";
import type { Sources } from "../browser/messages.js";
import { InputError, IntersampleError } from "../errors.js";
import { livePage } from "../report/page/shell.js";
import { readScenario } from "../scenario/built.js";
import { readerBeside } from "./beside.js";
import { readTextFile } from "./files.js";

/** Milliseconds between looks at the files. Polling survives editors that save by renaming. */
const POLL = 100;

const HEADERS = {
  "Cache-Control": "no-store",
  "X-Content-Type-Options": "nosniff",
  "Cross-Origin-Resource-Policy": "same-origin",
};

/** The values of every `file` field, which are the only files that a scenario can read. */
function namedFiles(value: unknown): string[] {
  if (typeof value !== "object" || value === null) return [];
  return Object.entries(value).flatMap(([key, entry]) =>
    key.toLowerCase() === "file" && typeof entry === "string" ? entry : namedFiles(entry),
  );
}

/** A fault in the scenario is left for the page to find and show. */
function sourcesOf(file: string): Sources {
  const attempt = <T>(action: () => T): T | { error: string } => {
    try {
      return action();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return { error: error.message };
    }
  };
  const text = attempt(() => readTextFile(file));
  const paths = typeof text === "string" ? attempt(() => namedFiles(readScenario(text))) : [];
  const files = (Array.isArray(paths) ? paths : []).map((path) => [
    path,
    attempt(() => Buffer.from(readerBeside(file)(path)).toString("base64")),
  ]);
  return { name: basename(file), text, files: Object.fromEntries(files) };
}

/** Serves the live page of one scenario on the loopback address, and gives the page's address. */
export async function serveScenario(file: string, port: number): Promise<string> {
  readTextFile(file);
  let sources = sourcesOf(file);
  const listeners = new Set<ServerResponse>();
  const announce = (listener: ServerResponse): boolean =>
    listener.write(`data: ${JSON.stringify(sources)}\n\n`);
  const stampOf = (): string =>
    [file, ...Object.keys(sources.files).map((path) => resolve(dirname(file), path))]
      .map((path) => {
        try {
          const { mtimeMs, size, ino } = statSync(path);
          return [mtimeMs, size, ino];
        } catch {
          return "unreadable";
        }
      })
      .join();
  let stamp = stampOf();
  setInterval(() => {
    if (stampOf() === stamp) return;
    stamp = stampOf();
    sources = sourcesOf(file);
    for (const listener of listeners) announce(listener);
  }, POLL).unref();

  // No path from a request ever reaches the file system.
  const fixed = new Map([
    ["/", { type: "text/html", body: livePage() }],
    [
      "/worker.js",
      {
        type: "text/javascript",
        body: readFileSync(new URL("./browser/worker.js", import.meta.url), "utf8"),
      },
    ],
  ]);
  const server = createServer(({ headers, method, url = "" }, response) => {
    const own = (server.address() as AddressInfo).port;
    const reply = (status: number, type: string): ServerResponse =>
      response.writeHead(status, { ...HEADERS, "Content-Type": `${type}; charset=utf-8` });
    const [path] = url.split("?");
    const found = fixed.get(path);
    // A page of another site can reach this port by a name of its own, which the Host header gives away.
    if (![`127.0.0.1:${own}`, `localhost:${own}`].includes(headers.host ?? ""))
      reply(403, "text/plain").end("This page is for this machine only.\n");
    else if (method !== "GET" && method !== "HEAD") reply(405, "text/plain").end("Only GET is served.\n");
    else if (found) reply(200, found.type).end(found.body);
    else if (path !== "/scenario") reply(404, "text/plain").end("There is no such page.\n");
    else {
      listeners.add(reply(200, "text/event-stream").on("close", () => listeners.delete(response)));
      announce(response);
    }
  });
  await new Promise<void>((done, fail) => {
    server.once("error", ({ message }) =>
      fail(new IntersampleError(`cannot serve on port ${port}: ${message}. Choose another with --port.`)),
    );
    server.listen(port, "127.0.0.1", done);
  });
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
}
