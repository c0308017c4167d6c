/** 500 real kills and 2,000 real power cuts, or as many as KILLS and CUTS say, in runs of fifty; then more lives of the simulation. */
import { runCrashRounds } from "../support/crash-rounds.js";
import { range } from "../support/records.js";
import { report, withTeardown } from "../support/script.js";
import { simulateEveryHalt } from "../support/simulation.js";

const ROUNDS = 50;
/** Each run mostly waits, so several go side by side. */
const CUT_LANES = 4;
const SEEDS = 10;

async function soak(fault, count, lanes) {
  const results = [];
  let runsLeft = Math.ceil(count / ROUNDS);
  const lane = async () => {
    while (runsLeft-- > 0) results.push(await withTeardown((t) => runCrashRounds(t, fault, ROUNDS)));
  };
  await Promise.all(range(lanes).map(lane));
  const faults = results.flatMap((result) => result.faults);
  const promised = results.reduce((sum, result) => sum + result.promised, 0);
  report(
    `${results.length * ROUNDS} real faults (${fault}), ${promised} lines promised`,
    faults.slice(0, 5).join("; ") || "none broken",
    "none broken",
    faults.length === 0,
  );
}

await Promise.all([
  soak("kill", Number(process.env.KILLS ?? 500), 1),
  soak("power", Number(process.env.CUTS ?? 2000), CUT_LANES),
]);
for (const fault of ["kill", "power"]) {
  const results = [];
  for (const seed of range(SEEDS, 2)) results.push(await simulateEveryHalt({ seed, fault }));
  const faults = results.flatMap((result) => result.faults);
  report(
    `${results.reduce((sum, result) => sum + result.writes, 0)} simulated faults (${fault})`,
    faults.slice(0, 5).join("; ") || "none broken",
    "none broken",
    faults.length === 0,
  );
}
