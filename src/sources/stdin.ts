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
      context.setState("ended", error ? `cannot read standard input: ${errorMessage(error)}` : undefined);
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
