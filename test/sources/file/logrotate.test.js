import fc from "fast-check";
import t from "tap";
import { needs } from "../../support/debian.js";
import { asBinary, histories, inProcess, live, MODES } from "../../support/rotation.js";

const seed = Number(process.env.SEED ?? 1);
t.jobs = 3;

for (const [at, mode] of MODES.entries()) {
  t.test(`each line is stored once under logrotate's ${mode} (seed ${seed})`, needs("logrotate"), async (t) => {
    for (const [createAgent, numRuns, steps] of [
      [inProcess, 8, 30],
      [asBinary, 1, 20],
    ]) {
      const property = fc.asyncProperty(
        histories(mode, steps),
        async (history) => void (await live(history, createAgent)),
      );
      await t.resolves(
        fc.assert(property, { seed: seed * 10 + at, numRuns, endOnFailure: true, includeErrorInReport: true }),
      );
    }
  });
}
