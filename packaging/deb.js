import { execFileSync } from "node:child_process";
import { chmodSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { root } from "./paths.js";

const { version } = JSON.parse(readFileSync(join(root, "package.json")));
const system = (name) => readFileSync(join(root, "packaging/system", name));

function control({ debianArch, glibc }, bytes) {
  return `Package: logferry
Version: ${version}
Architecture: ${debianArch}
Maintainer: The logferry project
Section: admin
Priority: optional
Installed-Size: ${Math.ceil(bytes / 1024)}
Depends: libc6 (>= ${glibc}), libstdc++6, passwd${debianArch === "armhf" ? ", libatomic1" : ""}
Description: logging agent for edge Linux gateways
 Captures serial consoles and local sockets, keeps them on flash, and forwards
 them upstream through outages, with nothing lost silently.
`;
}

/** Writes the .deb beside the binary, and gives its path. */
export function buildDeb(binary, architecture, compression) {
  const program = readFileSync(binary);
  const completion = execFileSync(process.execPath, [join(root, "dist/cli/main.js"), "completion", "bash"]);
  const files = [
    ["DEBIAN/control", control(architecture, program.length)],
    ["DEBIAN/conffiles", "/etc/logferry/logferry.yaml\n/etc/init.d/logferry\n"],
    ["DEBIAN/postinst", system("postinst"), 0o755],
    ["DEBIAN/prerm", system("prerm"), 0o755],
    ["DEBIAN/postrm", system("postrm"), 0o755],
    ["usr/bin/logferry", program, 0o755],
    ["lib/systemd/system/logferry.service", system("logferry.service")],
    ["etc/init.d/logferry", system("logferry.init"), 0o755],
    ["etc/logferry/logferry.yaml", system("logferry.yaml")],
    ["usr/share/bash-completion/completions/logferry", completion],
  ];
  const tree = mkdtempSync(join(tmpdir(), "logferry-deb-"));
  const umask = process.umask(0o022);
  chmodSync(tree, 0o755);
  for (const [path, bytes, mode = 0o644] of files) {
    mkdirSync(dirname(join(tree, path)), { recursive: true });
    writeFileSync(join(tree, path), bytes, { mode });
  }
  process.umask(umask);
  const deb = join(dirname(binary), `logferry_${version}_${architecture.debianArch}.deb`);
  execFileSync("dpkg-deb", ["--root-owner-group", `-Z${compression}`, "--build", tree, deb], {
    stdio: ["ignore", "ignore", 2],
  });
  rmSync(tree, { recursive: true });
  return deb;
}
