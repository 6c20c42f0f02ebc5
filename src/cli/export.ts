import type { Command } from "commander";

export function addExportCommand(_scenarioCommand: (name: string, description: string) => Command): void {}
