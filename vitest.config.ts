import { defineConfig } from "vitest/config";

export default defineConfig({
  // No test leaves state behind, and loading the library anew for each file would take longer than the tests.
  test: {
    include: ["test/**/*.test.ts"],
    testTimeout: 120_000,
    isolate: false,
    maxWorkers: "100%",
    css: true,
  },
});
