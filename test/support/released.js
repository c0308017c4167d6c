/** Builds the released version from this repository's history, on the npm packages that are installed here. */
import { execFileSync } from "node:child_process";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { root } from "../../packaging/paths.js";
import { temporaryFolder } from "./folders.js";

const RELEASED_COMMIT = "af7b56a";

/** Gives its `dist`, and what `start` and `gateway.start` need to run it in place of the binary. */
export function buildReleased(t) {
  const folder = temporaryFolder(t);
  const archive = execFileSync("git", ["archive", RELEASED_COMMIT], { cwd: root, maxBuffer: 2 ** 28 });
  execFileSync("tar", ["-x", "-C", folder], { input: archive });
  symlinkSync(join(root, "node_modules"), join(folder, "node_modules"));
  execFileSync(process.execPath, [join(folder, "packaging/build.js")]);
  const dist = join(folder, "dist");
  return { dist, command: process.execPath, prefix: [join(dist, "cli/main.js")] };
}
