import type { CancelTimer } from "./clock.js";
import { errorMessage } from "./errors.js";

/** Starts calling `run` on a schedule. Its timer is set by the wall clock, so start it anew after a step. */
export type Schedule = (run: () => void) => CancelTimer;

/** Throws, naming the field, when the expression is not cron. Without a zone it follows the machine's. */
export async function compileSchedule(expression: string, timezone?: string): Promise<Schedule> {
  const cron = await import("node-cron");
  const { errors } = cron.validateDetailed(expression);
  if (errors.length > 0) throw new Error(errors.map((error) => error.message).join("; "));
  return (run) => {
    const task = cron.schedule(expression, run, { timezone, suppressMissedWarning: true });
    task.on("execution:missed", run);
    return () => void task.destroy();
  };
}

/** The config's words for what `compileSchedule` threw. */
export function explainScheduleError(error: unknown, example: string): string {
  return `is not a cron schedule: ${errorMessage(error)}. Write it like "${example}".`;
}
