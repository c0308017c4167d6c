/** A thousand real faults, half kills and half power cuts, in runs of fifty; then more lives of the simulation. */
import { runCrashRounds } from "../support/crash-rounds.js";
import { range } from "../support/records.js";
import { report, withTeardown } from "../support/script.js";
import { simulateEveryHalt } from "../support/simulation.js";

const ROUNDS = 50;
const RUNS = Math.ceil(Number(process.env.FAULTS ?? 1000) / 2 / ROUNDS);
const SEEDS = 10;

async function soak(fault) {
  const results = [];
  while (results.length < RUNS) results.push(await withTeardown((t) => runCrashRounds(t, fault, ROUNDS)));
  const faults = results.flatMap((result) => result.faults);
  const promised = results.reduce((sum, result) => sum + result.promised, 0);
  report(
    `${RUNS * ROUNDS} real faults (${fault}), ${promised} lines promised`,
    faults.join("; ") || "none broken",
    "none broken",
    faults.length === 0,
  );
}

await Promise.all([soak("kill"), soak("power")]);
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
