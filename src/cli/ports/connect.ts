import type { Socket } from "node:net";
import { connectToAgent } from "../../agent/control.js";
import { LogferryError } from "../../platform/errors.js";
import { findLocalPlace } from "../where.js";

/** Asks the running agent for a source's port. The connection comes paused. */
export async function requestPort<T>(
  command: "lend" | "console",
  source: string,
  config: string | undefined,
): Promise<{ result: T; socket: Socket }> {
  const { dir, runFolder } = findLocalPlace({ config });
  const answer = await connectToAgent<T>(runFolder!, { command, source });
  if (answer) return answer;
  throw new LogferryError(
    "AGENT_NOT_RUNNING",
    `the agent is not running on ${dir}, so it holds no port. Use the port directly, or name the agent's config with -c.`,
  );
}
