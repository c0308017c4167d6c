/** Builds the released version from this repository's history, on the npm packages that are installed here. */
import { execFileSync } from "node:child_process";
import { existsSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { cache, root } from "../../packaging/paths.js";
import { temporaryFolder } from "./folders.js";
import { withTeardown } from "./script.js";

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

/** For measurements, which the runtime and its settings are part of. */
export async function releasedBinary() {
  const out = join(cache, `released-${RELEASED_COMMIT}`);
  const binary = join(out, `logferry-linux-${process.arch}`);
  if (existsSync(binary)) return binary;
  await withTeardown((t) =>
    execFileSync(process.execPath, [join(buildReleased(t).dist, "../packaging/package.js"), "--out", out]),
  );
  return binary;
}
