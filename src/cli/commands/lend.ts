import { constants } from "node:os";
import { isatty } from "node:tty";
import type { Command } from "commander";
import { atMost, systemClock } from "../../platform/clock.js";
import { errorCode, errorMessage } from "../../platform/errors.js";
import { diagnose } from "../output.js";
import { configOption } from "../where.js";

const TAKE_BACK_MS = 10_000;

/** Gives the exit code as a shell would. */
async function runCommand([program, ...args]: string[], path: string): Promise<number> {
  const { spawn } = await import("node:child_process");
  const child = spawn(
    program!,
    args.map((argument) => (argument === "{port}" ? path : argument)),
    { stdio: "inherit", env: { ...process.env, LOGFERRY_PORT: path, ESPTOOL_PORT: path } },
  );
  for (const signal of ["SIGTERM", "SIGHUP", "SIGINT", "SIGQUIT"] as const) {
    // A terminal sends its keys' signals to the command itself, and a second one could cut its cleaning up short.
    const isFromKey = isatty(0) && (signal === "SIGINT" || signal === "SIGQUIT");
    process.on(signal, () => isFromKey || child.kill(signal));
  }
  return new Promise((resolve) => {
    child.on("exit", (code, signal) => resolve(code ?? 128 + constants.signals[signal!]));
    child.on("error", (error) => {
      const isAbsent = errorCode(error) === "ENOENT";
      diagnose(
        `cannot run ${program}: ${isAbsent ? "not found. Install it, or give its full path." : errorMessage(error)}`,
      );
      resolve(1);
    });
  });
}

async function lend(source: string, command: string[], { config }: { config?: string }): Promise<void> {
  const { requestPort } = await import("../ports/connect.js");
  const { result, socket } = await requestPort<{ path: string }>("lend", source, config);
  const takenBack = new Promise((resolve) => socket.on("close", resolve).resume());
  diagnose(`${result.path} is free until ${command[0]} ends`);
  process.exitCode = await runCommand(command, result.path);
  socket.write("\n");
  await atMost(systemClock, TAKE_BACK_MS, takenBack);
}

export function addCommand(program: Command): void {
  program
    .command("lend")
    .description("free a serial source's port, run a command, and take the port back")
    .usage("[options] <source> -- <command...>")
    .argument("<source>", "the source's name")
    .argument("<command...>", "what to run; the argument {port} and $LOGFERRY_PORT stand for the port's path or URL")
    .addOption(configOption())
    .addHelpText(
      "after",
      "\nIt exits with the command's code.\n\nExample:\n  logferry lend radio -- esptool.py --port {port} write_flash 0x10000 app.bin",
    )
    .action(lend);
}
