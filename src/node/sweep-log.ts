import { appendFileSync, createReadStream, existsSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { InputError } from "../errors.js";
import { sweepHeader, sweepLine } from "../report/sweep.js";
import type { Envelope } from "../sweep/envelope.js";
import { type Batch, decodeBatch, encodeBatch, type SweepRow, type SweepRunner } from "../sweep/runner.js";
import { onFile } from "./files.js";
import { digestOf, type SweepTask } from "./sweep-job.js";

/** The release that set the side file's format. Later ones must still resume what it wrote. */
const FORMAT = "0.1.0";

export function sideFileOf(csv: string): string {
  return `${csv}.resume`;
}

/**
 * A sweep's CSV, and beside it what resuming needs: a fingerprint of the scenario, and each row in full.
 * A row reaches the side file first, and resuming writes the CSV anew from that, so a kill can cut either.
 * The side file outlasts the sweep, so that resuming a finished one gives its summary with no run repeated.
 */
export class SweepLog {
  /** None if the CSV goes to a pipe or a device, which cannot be resumed. */
  private readonly side: string | undefined;
  private readonly fingerprint: string;

  constructor(
    private readonly csv: string,
    private readonly runner: SweepRunner,
    task: SweepTask,
  ) {
    const isStream = onFile(csv, "write", () => statSync(csv, { throwIfNoEntry: false }))?.isFile() === false;
    this.side = isStream ? undefined : sideFileOf(csv);
    this.fingerprint = digestOf(JSON.stringify([FORMAT, task]));
  }

  begin(): void {
    this.writeSide(writeFileSync, this.fingerprint);
    this.writeHeader();
  }

  /** Hands over what is done already, and gives the number of runs in it. */
  async resume(onRow: (row: SweepRow) => void, onEnvelope: (envelope: Envelope) => void): Promise<number> {
    const { side } = this;
    if (side === undefined || !existsSync(side)) {
      if (existsSync(this.csv)) {
        throw new InputError(
          "it cannot be resumed, since it has no side file. Start afresh without --resume.",
          { file: this.csv },
        );
      }
      this.begin();
      return 0;
    }
    let [done, length] = [0, 0];
    const { size } = statSync(side);
    for await (const line of createInterface({
      input: createReadStream(side),
      crlfDelay: Number.POSITIVE_INFINITY,
    })) {
      const end = length + Buffer.byteLength(line) + 1;
      // A last line with no end was cut by the kill.
      if (end > size) break;
      if (length === 0 && line !== this.fingerprint) {
        throw new InputError(
          "the scenario, its files, --set, --blocks or --report has changed since this sweep began. Restore it, or start afresh without --resume.",
          { file: this.csv },
        );
      }
      if (length === 0) this.writeHeader();
      else {
        const { rows, envelope } = this.decode(line, done);
        for (const row of rows) onRow(row);
        if (envelope) onEnvelope(envelope);
        this.writeRows(rows);
        done += rows.length;
      }
      length = end;
    }
    if (length === 0) this.begin();
    else truncateSync(side, length);
    return done;
  }

  append({ rows, envelope }: Batch): void {
    this.writeSide(appendFileSync, encodeBatch({ rows, envelope }));
    this.writeRows(rows);
  }

  private writeSide(write: (file: string, text: string) => void, line: string): void {
    const { side } = this;
    if (side !== undefined) onFile(side, "write", () => write(side, `${line}\n`));
  }

  private decode(line: string, next: number): Batch {
    try {
      const batch = decodeBatch(line);
      if (batch.rows[0].run === next) return batch;
    } catch {}
    throw new InputError(`it is damaged at run ${next}. Start afresh without --resume.`, { file: this.side });
  }

  private writeHeader(): void {
    onFile(this.csv, "write", () =>
      writeFileSync(this.csv, sweepHeader(this.runner.plan.names, this.runner.labels)),
    );
  }

  private writeRows(rows: readonly SweepRow[]): void {
    onFile(this.csv, "write", () =>
      appendFileSync(this.csv, rows.map((row) => sweepLine(row, this.runner.labels.length)).join("")),
    );
  }
}
