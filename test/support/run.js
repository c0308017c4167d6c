/** `npm test`: installs the Debian packages, runs tap, and ends with tap's own count. Arguments go to tap. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { root } from "../../packaging/paths.js";
import { installListedPackages } from "../../packaging/debian.js";

installListedPackages(join(root, "test/debian"), join(root, "packaging"));

const tap = spawn(join(root, "node_modules/.bin/tap"), ["--reporter=tap", ...process.argv.slice(2)], {
  cwd: root,
  stdio: ["ignore", "pipe", 2],
});
let summary = "";
let unfinished = "";
tap.stdout.setEncoding("utf8").on("data", (text) => {
  const lines = (unfinished + text).split("\n");
  unfinished = lines.pop();
  for (const line of lines) {
    if (line.startsWith("# { total:")) summary = line;
    // Of what passes, only the files and the skips are worth a line.
    if (!/^\s+(ok \d+(?!.*# SKIP)|# Subtest|1\.\.\d+$)|^\s*$|^# Subtest/.test(line)) console.log(line);
  }
});
const [code] = await once(tap, "close");
const count = (name) => Number(new RegExp(`${name}: (\\d+)`).exec(summary)?.[1] ?? 0);
console.log(`${count("pass")} passed, ${count("fail")} failed${count("skip") ? `, ${count("skip")} skipped` : ""}`);
process.exitCode = code === 0 && count("pass") > 0 ? 0 : 1;
