const WIDTH = 30;

/** Milliseconds before the bar first shows, and between updates: a log wants fewer than a terminal. */
const TERMINAL_PACE = { first: 300, next: 100 };
const LOG_PACE = { first: 1000, next: 2000 };

interface Output {
  readonly isTTY?: boolean;
  write(text: string): unknown;
}

/** A progress bar that a short run never shows. */
export class ProgressBar {
  private readonly pace: typeof TERMINAL_PACE;
  private due: number;
  private isShown = false;

  constructor(
    private readonly output: Output,
    private readonly now: () => number = () => performance.now(),
  ) {
    this.pace = output.isTTY ? TERMINAL_PACE : LOG_PACE;
    this.due = now() + this.pace.first;
  }

  /** Shows a bar on standard error while `action` runs. */
  static during<T>(action: (bar: ProgressBar) => T): T {
    const bar = new ProgressBar(process.stderr);
    try {
      return action(bar);
    } finally {
      bar.clear();
    }
  }

  update(fraction: number, label = "simulating"): void {
    if (this.now() < this.due) return;
    this.due = this.now() + this.pace.next;
    const bar = "#".repeat(Math.floor(fraction * WIDTH)).padEnd(WIDTH, "-");
    const line = `${label} [${bar}] ${Math.floor(100 * fraction)}%`;
    this.output.write(this.output.isTTY ? `\r${line}` : `${line}\n`);
    this.isShown = true;
  }

  clear(): void {
    if (this.isShown && this.output.isTTY) this.output.write("\r\x1b[K");
  }
}
