/** A Node runtime into which pkg has put launch.cjs. It is cached, since injecting takes many seconds. */
import { execFileSync, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import {
  chmodSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { ARCHITECTURES, emulator } from "./architectures.js";
import { fetchPackage } from "./fetch.js";
import { cache, root } from "./paths.js";

const host = ARCHITECTURES[process.arch];

function runtimeOf({ nodeArch, nodeVersion }) {
  const path = join(fetchPackage(`node-linux-${nodeArch}`, nodeVersion), "bin/node");
  chmodSync(path, 0o755);
  return path;
}

/** Makes pkg believe that it has downloaded a runtime. Gives the path at which it will look for it. */
function placeInPkgCache(home, version, arch) {
  const folder = join(home, ".pkg-cache/sea", `node-v${version}-linux-${arch}`);
  mkdirSync(join(folder, "bin"), { recursive: true });
  for (const marker of [".tar.gz", ".tar.gz.ok", "/bin/node.ok"]) writeFileSync(folder + marker, "");
  return join(folder, "bin/node");
}

export function buildLauncher(architecture) {
  const { nodeArch, nodeVersion, triplet } = architecture;
  const [script, injector] = ["launch.cjs", "inject.cjs"].map((name) => join(root, "packaging", name));
  const hash = createHash("sha256")
    .update(readFileSync(script))
    .update(readFileSync(injector))
    .digest("hex")
    .slice(0, 12);
  const launcher = join(cache, `launcher-${nodeVersion}-${nodeArch}-${hash}`);
  if (existsSync(launcher)) return launcher;

  const runtime = runtimeOf(architecture);
  const home = mkdtempSync(join(cache, "home-"));
  const placed = placeInPkgCache(home, nodeVersion, nodeArch);
  copyFileSync(runtime, placed);
  // Stripping has to come before injecting. Without binutils the binary is just larger.
  spawnSync(`${triplet}-strip`, [placed]);
  if (nodeVersion !== host.nodeVersion) {
    // The blob must be made by a runtime of the same version and word size, so that one poses as the host's.
    const wrapper = `#!/bin/sh\nexec ${emulator(architecture).join(" ")} "${runtime}" "$@"\n`;
    writeFileSync(placeInPkgCache(home, nodeVersion, host.nodeArch), wrapper, { mode: 0o755 });
  }
  const target = { nodeRange: `node${nodeVersion}`, platform: "linux", arch: nodeArch, output: join(home, "launcher") };
  execFileSync(runtimeOf(host), [injector, script, JSON.stringify(target)], {
    env: { ...process.env, HOME: home },
    stdio: ["ignore", 2, 2],
  });
  renameSync(target.output, launcher);
  rmSync(home, { recursive: true });
  return launcher;
}
