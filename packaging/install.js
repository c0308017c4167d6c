/** Installs the npm packages when they are absent or the lock file has changed. It needs nothing but Node. */
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "./paths.js";

const stamp = join(root, "node_modules/.logferry-lock");
const wanted = createHash("sha256")
  .update(readFileSync(join(root, "package-lock.json")))
  .digest("hex");

if (!existsSync(stamp) || readFileSync(stamp, "utf8") !== wanted) {
  // Every addon comes prebuilt inside its package, so no install script has to run.
  execFileSync("npm", ["install", "--no-save", "--include=dev", "--ignore-scripts", "--loglevel=error"], {
    cwd: root,
    stdio: ["ignore", 2, 2],
  });
  writeFileSync(stamp, wanted);
}
