import { createHash } from "node:crypto";
import {
  appendFileSync,
  createReadStream,
  existsSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { createInterface } from "node:readline";
import { version } from "../../package.json";
import { InputError } from "../errors.js";
import { sweepHeader, sweepLine } from "../report/sweep.js";
import type { Envelope } from "../sweep/envelope.js";
import { type Batch, decodeBatch, encodeBatch, type SweepRow, type SweepRunner } from "../sweep/runner.js";
import { onFile } from "./files.js";
import type { SweepTask } from "./sweep-job.js";

/**
 * A sweep's CSV, and beside it what resuming needs: a fingerprint of the scenario, and each row in full.
 * A row reaches the side file first, and resuming writes the CSV anew from that, so a kill can cut either.
 */
export class SweepLog {
  private readonly side: string;
  private readonly fingerprint: string;

  constructor(
    private readonly csv: string,
    private readonly runner: SweepRunner,
    task: SweepTask,
  ) {
    this.side = `${csv}.resume`;
    this.fingerprint = createHash("sha256")
      .update(JSON.stringify([version, task]))
      .digest("hex");
  }

  begin(): void {
    onFile(this.side, "write", () => writeFileSync(this.side, `${this.fingerprint}\n`));
    this.writeHeader();
  }

  /** Hands over what is done already, and gives the number of runs in it. */
  async resume(onRow: (row: SweepRow) => void, onEnvelope: (envelope: Envelope) => void): Promise<number> {
    if (!existsSync(this.side)) {
      if (existsSync(this.csv)) {
        throw new InputError(
          "there is nothing to resume: that sweep has finished, or its side file is gone. Run it again without --resume.",
          { file: this.csv },
        );
      }
      this.begin();
      return 0;
    }
    let [done, length] = [0, 0];
    const { size } = statSync(this.side);
    for await (const line of createInterface({
      input: createReadStream(this.side),
      crlfDelay: Number.POSITIVE_INFINITY,
    })) {
      if (length === 0 && line !== this.fingerprint) {
        throw new InputError(
          "the scenario, its files, --set or --report have changed since this sweep began. Restore them, or start afresh without --resume.",
          { file: this.csv },
        );
      }
      const end = length + Buffer.byteLength(line) + 1;
      // A last line with no end was cut by the kill.
      if (end > size) break;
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
    else truncateSync(this.side, length);
    return done;
  }

  append(batch: Batch): void {
    onFile(this.side, "write", () => appendFileSync(this.side, `${encodeBatch(batch)}\n`));
    this.writeRows(batch.rows);
  }

  finish(): void {
    rmSync(this.side, { force: true });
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
