/** Installs the Debian packages that packaging and tests need. They are listed in `.txt` files beside what needs them. */
import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

function readPackageList(file) {
  return readFileSync(file, "utf8").replace(/#.*/g, "").split(/\s+/).filter(Boolean);
}

export function missingPackages(packages) {
  const listing = spawnSync("dpkg-query", ["-W", "-f=${Package} ${db:Status-Status}\n", ...packages], {
    encoding: "utf8",
  });
  const installed = new Set((listing.stdout ?? "").split("\n"));
  return packages.filter((name) => !installed.has(`${name} installed`));
}

/** Installs what is missing, if this user may. Tests then skip for whatever still is. */
function installPackages(packages) {
  const missing = missingPackages(packages);
  if (missing.length === 0) return;
  console.error(`Installing Debian packages: ${missing.join(" ")}`);
  // The tests start their own servers, so the packages' services are asked not to start.
  const apt = [
    "env",
    "DEBIAN_FRONTEND=noninteractive",
    "SYSTEMD_OFFLINE=1",
    "RUNLEVEL=1",
    "apt-get",
    "-qq",
    "-o",
    "DPkg::Lock::Timeout=300",
  ];
  const [command, ...start] = process.getuid() === 0 ? apt : ["sudo", "-n", ...apt];
  const run = (...args) => spawnSync(command, [...start, ...args], { stdio: ["ignore", "ignore", 2] });
  run("update");
  run("install", "-y", "--no-install-recommends", ...missing);
}

/** Installs the packages in the `.txt` lists of the folders. */
export function installListedPackages(...folders) {
  const lists = folders.flatMap((folder) => readdirSync(folder).map((name) => join(folder, name)));
  installPackages(lists.filter((path) => path.endsWith(".txt")).flatMap(readPackageList));
}
