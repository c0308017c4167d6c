/**
 * `npm run test:quick`: runs the tests that need neither the binary nor a Debian package. It picks them by what they
 * import, so that no list has to be kept, and runs them without tap's runner, which would double the time.
 */
import { execFile } from "node:child_process";
import { readdirSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { root } from "../../packaging/paths.js";
import { importsOf } from "./import-graph.js";

const folder = join(root, "test");
/** The only ways to the binary, and to a Debian package. */
const SLOW = ["gateway.js", "debian.js"].map((name) => join(folder, "support", name));
const verdicts = new Map(SLOW.map((path) => [path, false]));

function isQuick(path) {
  if (!verdicts.has(path)) verdicts.set(path, !path.startsWith(folder) || importsOf(path).every(isQuick));
  return verdicts.get(path);
}

const waiting = readdirSync(folder, { recursive: true }).filter(
  (name) => name.endsWith(".test.js") && isQuick(join(folder, name)),
);
// With QUICK, the long searches try a sample of their cases.
const options = { cwd: root, env: { ...process.env, QUICK: "1", TAP_TIMEOUT: "300" }, maxBuffer: 2 ** 26 };
const files = { passed: 0, failed: 0 };

async function work() {
  for (let name; (name = waiting.pop());) {
    const run = await promisify(execFile)(process.execPath, [join(folder, name)], options).catch((error) => error);
    const hasFailed = run instanceof Error;
    files[hasFailed ? "failed" : "passed"]++;
    console.log(hasFailed ? `not ok ${name}\n${run.stdout.replace(/^\s*ok \d.*\n/gm, "")}${run.stderr}` : `ok ${name}`);
  }
}

// Two to a core and from the end, where the sources are, since their tests mostly wait for timers.
await Promise.all(Array.from({ length: 2 * availableParallelism() }, work));
console.log(`files: ${files.passed} passed, ${files.failed} failed`);
process.exitCode = files.failed === 0 && files.passed > 0 ? 0 : 1;
