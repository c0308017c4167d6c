/** Reads the agent's standard input. At its end the agent runs on, since targets may still be owed records. */
import { errorMessage } from "../platform/errors.js";
import { startPump } from "./pump.js";
import { defineSource } from "./source.js";

export const stdinSource = defineSource({
  type: "stdin",
  options: {},
  describe: () => "read standard input",
  async start(_, context) {
    const pump = startPump(process.stdin, context);
    const onEnd = (error?: unknown): void => {
      pump.end();
      const problem = error ? `cannot read standard input: ${errorMessage(error)}` : undefined;
      context.setState("ended", problem);
      // There is only one standard input, so it cannot be started again.
      if (problem) context.note({ level: "error", message: problem, properties: { alert: "source_failed" } });
    };
    process.stdin.on("end", onEnd).on("error", onEnd);
    context.setState(process.stdin.readableEnded ? "ended" : "open");
    return {
      async close() {
        process.stdin.off("end", onEnd).off("error", onEnd);
        pump.end();
      },
    };
  },
});
