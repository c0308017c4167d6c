import { askAgent } from "../agent/control.js";
import type { Loss } from "../journal/damage.js";

/** Commands read the store themselves, so the agent's `status` would not know of what they have met. */
export async function tellAgentOfDamage(runFolder: string | undefined, holes: readonly Loss[]): Promise<void> {
  if (runFolder && holes.length > 0) await askAgent(runFolder, { command: "damage", holes }).catch(() => {});
}
