/** Ten thousand sequences of the fleet's model, or as many as SEQUENCES says. */
import { checkFleet } from "../support/fleet/model.js";
import { report } from "../support/script.js";

const numRuns = Number(process.env.SEQUENCES ?? 10_000);
const seed = Number(process.env.SEED ?? 2);

const outcome = await checkFleet({ seed, numRuns }).catch((error) => error);
const { once, inGap, excused } = outcome;
const isMet = !(outcome instanceof Error);
const figures = isMet ? `${once} lines at the hub once, ${inGap} in its gaps, ${excused} excused` : outcome.message;
report(`${numRuns} sequences of seed ${seed}`, figures, "no line lost silently or doubled", isMet);
