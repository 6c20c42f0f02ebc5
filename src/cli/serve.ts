import { InputError } from "../errors.js";
import { serveScenario } from "../node/server.js";

export async function serveCommand(file: string, flags: { readonly port?: string }): Promise<void> {
  const port = Number(flags.port ?? 0);
  if (!Number.isInteger(port) || port < 0 || port > 65535)
    throw new InputError("--port must be a whole number from 0 to 65535.");
  process.stdout.write(`${await serveScenario(file, port)}\n`);
  process.stderr.write(
    "Open that address in a browser. Saving the file reloads the page. Stop with Ctrl-C.\n",
  );
}
