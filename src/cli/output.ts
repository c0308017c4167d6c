/** Data goes to stdout and diagnostics to stderr. */
import { errorCode } from "../platform/errors.js";
import { printable } from "../record/printable.js";

/** Diagnostics that nobody reads are dropped beyond this, not kept. */
const MAX_UNREAD_BYTES = 1024 * 1024;

export function diagnose(message: string): void {
  if (process.stderr.writableLength < MAX_UNREAD_BYTES) process.stderr.write(`logferry: ${printable(message)}\n`);
}

export function warn(message: string): void {
  diagnose(`warning: ${message}`);
}

/** Waits for a slow reader. Gives false once the reader has gone. */
export function print(text: string): Promise<boolean> {
  return new Promise((resolve, reject) => {
    process.stdout.write(text, (error) => {
      if (!error) resolve(true);
      else if (errorCode(error) === "EPIPE" || errorCode(error) === "ERR_STREAM_DESTROYED") resolve(false);
      else reject(error);
    });
  });
}

export function wantsColour(): boolean {
  return Boolean(process.stdout.isTTY) && !process.env.NO_COLOR && process.env.TERM !== "dumb";
}

/** Aborts on Ctrl-C or SIGTERM. */
export function stopSignal(): AbortSignal {
  const controller = new AbortController();
  for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => controller.abort());
  return controller.signal;
}

/** Lines up rows of cells. */
export function table(rows: readonly (readonly string[])[]): string {
  const width = (column: number): number =>
    Math.max(...rows.map((row) => (column < row.length - 1 ? row[column]!.length : 0)));
  return rows
    .map(
      (row) =>
        `${printable(
          row
            .map((cell, column) => cell.padEnd(width(column)))
            .join("  ")
            .trimEnd(),
        )}\n`,
    )
    .join("");
}
