/** Runs a command, with no shell, and reads its stdout and stderr. One that ends, or cannot start, is started again. */
import type { ChildProcessByStdio } from "node:child_process";
import type { Readable } from "node:stream";
import * as z from "zod";
import { duration, mapOf, optional, orDefault, path, scalar, type Values } from "../config/options.js";
import { formatDuration } from "../config/units.js";
import { atMost, sleep } from "../platform/clock.js";
import { errorCode, errorMessage } from "../platform/errors.js";
import { attempt } from "../platform/attempt.js";
import { BackOff } from "./back-off.js";
import { startPump } from "./pump.js";
import { defineSource, type SourceContext } from "./source.js";

const GRACE_MS = 1500;

const NOT_A_LIST = "must be a list, like [journalctl, -f]. No shell reads it: for one, write [sh, -c, …].";

const options = {
  command: z
    .array(scalar("An argument.", String), { error: NOT_A_LIST })
    .refine(([program]) => Boolean(program), { error: NOT_A_LIST })
    .describe("The program and its arguments."),
  cwd: orDefault(path("The folder to run it in."), "."),
  env: optional(mapOf(scalar("A variable to add to its environment.", String))),
  restart_delay: orDefault(duration("The wait before a restart. It doubles while runs are short.", "10ms"), "1s"),
};
type Options = Values<typeof options>;

/** Arguments can hold secrets, so only the program is ever named, even if all were written as one text. */
function programOf(command: readonly string[]): string {
  return command[0]!.replace(/\s[^]*/, " …");
}

function explainFailure(error: unknown, { command, cwd }: Options): string {
  const causes: Record<string, string> = {
    ENOENT: `not found. Install it or give its full path, and check that ${cwd} exists`,
    EACCES: "permission denied. Make it executable for this user",
  };
  return `cannot run ${programOf(command)}: ${causes[errorCode(error) ?? ""] ?? errorCode(error) ?? "bad arguments"}`;
}

async function launch({ command, cwd, env }: Options): Promise<ChildProcessByStdio<null, Readable, Readable>> {
  const { spawn } = await import("node:child_process");
  const child = spawn(command[0]!, command.slice(1), {
    cwd,
    env: { ...process.env, NOTIFY_SOCKET: undefined, ...env },
    stdio: ["ignore", "pipe", "pipe"],
    // In a process group of its own, so that what it starts can be ended with it.
    detached: true,
  });
  await new Promise((resolve, reject) => child.once("spawn", resolve).on("error", reject));
  return child;
}

/** Gives how it ended. */
async function runOnce(values: Options, context: SourceContext, onStarted: () => void): Promise<string> {
  const child = await launch(values);
  const pumps = [child.stdout, child.stderr].map((output) => {
    output.on("error", (error) => context.setState("running", errorMessage(error)));
    return startPump(output, context);
  });
  const closed = new Promise((resolve) => child.once("close", resolve));
  context.setState("running");
  onStarted();
  await new Promise<void>((resolve) => {
    const done = (): void => {
      context.stopping.removeEventListener("abort", done);
      resolve();
    };
    child.once("exit", done);
    context.stopping.addEventListener("abort", done);
    if (context.stopping.aborted) done();
  });
  // What it has left behind ends too, or each restart would add to it.
  for (const pump of pumps) pump.hurry();
  for (const signal of ["SIGTERM", "SIGKILL"]) {
    attempt(() => process.kill(-child.pid!, signal));
    await atMost(context.clock, GRACE_MS, closed);
  }
  for (const pump of pumps) pump.end();
  child.stdout.destroy();
  child.stderr.destroy();
  return child.signalCode ? `was ended by ${child.signalCode}` : `exited with ${child.exitCode}`;
}

async function keepRunning(values: Options, context: SourceContext, onTried: () => void): Promise<void> {
  const { clock, stopping } = context;
  const backOff = new BackOff(clock, values.restart_delay);
  while (!stopping.aborted) {
    backOff.started();
    const outcome = await runOnce(values, context, onTried).then(
      (ending) => `${programOf(values.command)} ${ending}`,
      (error) => explainFailure(error, values),
    );
    onTried();
    if (stopping.aborted) return;
    const { delayMs, isNews } = backOff.ended(outcome);
    context.setState("waiting", `${outcome}. It will be started again. [EXEC_ENDED]`);
    if (isNews)
      context.note({ level: "warn", message: `${outcome}. Starting it again in ${formatDuration(delayMs)}.` });
    await context.ready();
    await sleep(clock, delayMs, stopping);
  }
}

export const execSource = defineSource({
  type: "exec",
  options,
  describe: ({ command }) => `run ${programOf(command)}, and again when it ends`,
  start: (values, context) =>
    new Promise((resolve) => {
      const running: Promise<void> = keepRunning(values, context, () => resolve({ close: () => running })).catch(
        (error) => context.fail(error),
      );
    }),
});
