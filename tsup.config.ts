import { defineConfig } from "tsup";

export default defineConfig({
  entry: {
    index: "src/index.ts",
    blocks: "blocks/index.ts",
    design: "src/design-entry.ts",
    node: "src/node/index.ts",
    cli: "src/cli/main.ts",
  },
  format: "esm",
  target: "node20",
  // Shared chunks give every entry point the same classes, so `instanceof` holds across them.
  splitting: true,
  dts: true,
  clean: true,
});
