import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { InputError } from "../errors.js";
import type { Library } from "../scenario/built.js";

/** The block types and design methods that some modules export. This runs their code. */
export async function loadExtensions(modules: readonly string[] = []): Promise<Library> {
  const exported: unknown[] = [];
  for (const file of modules) {
    const module = await import(pathToFileURL(resolve(file)).href).catch((error: unknown) => {
      throw new InputError(`cannot load it: ${error instanceof Error ? error.message : error}`, { file });
    });
    const own = Object.values(module)
      .flat()
      .filter((each) => typeof each === "function" && "parameters" in each);
    if (own.length === 0)
      throw new InputError("it exports nothing made by defineBlock or defineMethod. Export your types.", {
        file,
      });
    exported.push(...own);
  }
  const having = <T>(key: string): T[] => exported.filter((each): each is T => key in (each as object));
  return { blocks: having("create"), methods: having("method") };
}
