/** Many more and longer histories of a log under logrotate than the tests have time for. SEED repeats a run. */
import fc from "fast-check";
import { asBinary, histories, inProcess, live, MODES, WORDS } from "../support/rotation.js";
import { report } from "../support/script.js";

const seed = Number(process.env.SEED ?? Date.now() % 1e6);
const RUNS = Number(process.env.RUNS ?? 200);

for (const [at, mode] of [...MODES, WORDS].entries()) {
  for (const [where, createAgent, numRuns] of [
    ["in process", inProcess, RUNS],
    ["in the binary", asBinary, Math.ceil(RUNS / 10)],
  ]) {
    let lines = 0;
    const property = fc.asyncProperty(histories(mode, 60), async (history) => {
      lines += await live(history, createAgent);
    });
    const result = await fc.check(property, {
      seed: seed * 10 + at,
      numRuns,
      endOnFailure: true,
      includeErrorInReport: true,
    });
    const figure = `${mode} ${where}, seed ${seed}, ${result.numRuns} histories, ${lines} lines`;
    report(figure, result.failed ? fc.defaultReportMessage(result) : "each once", "each once", !result.failed);
  }
}
