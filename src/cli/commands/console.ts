import type { Command } from "commander";
import type { SourceStatus } from "../../agent/status.js";
import { LogferryError } from "../../platform/errors.js";
import { diagnose } from "../output.js";
import { configOption } from "../where.js";

const CTRL_RIGHT_BRACKET = 0x1d;
/** After piped input has ended, the answer is over at this much silence, or at the latest after that long. */
const ANSWER_MS = { silence: 1500, most: 10_000 };

async function openConsole(source: string, options: { config?: string; raw?: boolean }): Promise<void> {
  const { requestPort } = await import("../ports/connect.js");
  const { createTerminalFilter } = await import("../ports/terminal-filter.js");
  const { stdin, stdout } = process;
  const { result, socket } = await requestPort<SourceStatus & { name: string }>("console", source, options.config);
  const filter = stdout.isTTY && !options.raw ? createTerminalFilter() : (bytes: Buffer): Buffer => bytes;
  if (stdin.isTTY) stdin.setRawMode(true);
  const port = result.state === "open" ? `${result.path}${result.baud ? ` at ${result.baud} baud` : ""}` : result.state;
  diagnose(`connected to ${result.name} (${port}). Capture goes on.${stdin.isTTY ? " Ctrl-] leaves." : ""}`);

  const hasLeft = await new Promise<boolean>((resolve) => {
    const leave = (): void => resolve(true);
    let silence: NodeJS.Timeout | undefined;
    socket.on("close", () => resolve(false));
    socket.on("data", (bytes) => {
      silence?.refresh();
      if (!stdout.write(filter(bytes))) socket.pause();
    });
    stdout.on("drain", () => socket.resume()).on("error", leave);
    socket.on("drain", () => stdin.resume()).resume();
    stdin.on("data", (typed: Buffer) => {
      const end = stdin.isTTY ? typed.indexOf(CTRL_RIGHT_BRACKET) : -1;
      if (end >= 0) socket.write(typed.subarray(0, end), leave);
      else if (!socket.write(typed)) stdin.pause();
    });
    stdin.on("error", leave).on("end", () =>
      socket.write("", () => {
        silence = setTimeout(leave, ANSWER_MS.silence);
        setTimeout(leave, ANSWER_MS.most);
      }),
    );
    for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, leave);
  });
  if (stdin.isTTY) stdin.setRawMode(false);
  if (stdout.isTTY) stdout.write("\x1b[0m\n");
  if (!hasLeft)
    throw new LogferryError("CONSOLE_ENDED", "the agent has stopped or reloaded this source. Connect again.");
}

export function addCommand(program: Command): void {
  program
    .command("console")
    .description("open a two-way terminal on a serial source, while capture goes on")
    .argument("<source>", "the source's name")
    .addOption(configOption())
    .option("--raw", "pass every escape sequence on to the terminal, not only colours and cursor moves")
    .addHelpText(
      "after",
      "\nCtrl-] leaves. What is typed is not logged, but what the device echoes is.\n\nExample:\n  logferry console radio",
    )
    .action(openConsole);
}
