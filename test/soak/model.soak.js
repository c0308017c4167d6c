/** Ten thousand sequences of the fleet's model: a thousand for each seed, or for those in SEEDS, such as 3,7. */
import { checkFleet } from "../support/fleet/model.js";
import { range } from "../support/records.js";
import { report } from "../support/script.js";

const SEQUENCES = 1000;

for (const seed of process.env.SEEDS?.split(",").map(Number) ?? range(10, 2)) {
  const outcome = await checkFleet({ seed, numRuns: SEQUENCES }).catch((error) => error);
  const { once, inGap, excused } = outcome;
  const isMet = !(outcome instanceof Error);
  const figures = isMet ? `${once} lines at the hub once, ${inGap} in its gaps, ${excused} excused` : outcome.message;
  report(`${SEQUENCES} sequences of seed ${seed}`, figures, "no line lost silently or doubled", isMet);
}
