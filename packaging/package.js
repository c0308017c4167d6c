/** Makes build/logferry-linux-x64. With --all: every architecture, a .deb for each, and SHA256SUMS. */
import { createHash } from "node:crypto";
import {
  appendFileSync,
  chmodSync,
  copyFileSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { basename, join } from "node:path";
import { parseArgs } from "node:util";
import { ARCHITECTURES } from "./architectures.js";
import { bundle } from "./bundle.js";
import { buildDeb } from "./deb.js";
import { installListedPackages } from "./debian.js";
import { fetchPackage } from "./fetch.js";
import { buildLauncher } from "./launcher.js";
import { root } from "./paths.js";

const { values: options } = parseArgs({
  options: {
    all: { type: "boolean" },
    out: { type: "string", default: join(root, "build") },
    // xz takes a minute for each .deb, which tests cannot spare.
    compression: { type: "string", default: "xz" },
  },
});

const readPackageFile = (path) => readFileSync(join(root, "node_modules", path));

function addonsFor({ koffi, serialport, level }) {
  const { version } = JSON.parse(readPackageFile("koffi/package.json"));
  const koffiFolder = fetchPackage(`@koromix/koffi-${koffi}`, version);
  const koffiBuild = readdirSync(koffiFolder).find((name) => name.startsWith("linux_"));
  return {
    "serialport.node": readPackageFile(serialport),
    "level.node": readPackageFile(level),
    "koffi.node": readFileSync(join(koffiFolder, koffiBuild, "koffi.node")),
  };
}

/** The layout that launch.cjs reads: the launcher, the files, an index as JSON, and the index's length. */
function writeBinary(path, launcher, files) {
  const draft = `${path}.new`;
  copyFileSync(launcher, draft);
  let end = statSync(draft).size;
  const places = Object.entries(files).map(([name, { length }]) => [name, { end: (end += length), length }]);
  const index = Buffer.from(JSON.stringify(Object.fromEntries(places)));
  const indexLength = Buffer.alloc(4);
  indexLength.writeUInt32LE(index.length);
  appendFileSync(draft, Buffer.concat([...Object.values(files), index, indexLength]));
  chmodSync(draft, 0o755);
  renameSync(draft, path);
}

if (options.all) installListedPackages(join(root, "packaging"));
mkdirSync(options.out, { recursive: true });
const systemFolder = join(root, "packaging/system");
const systemFiles = Object.fromEntries(
  readdirSync(systemFolder).map((name) => [name, readFileSync(join(systemFolder, name))]),
);
const program = await bundle();
const made = [];
for (const name of options.all ? Object.keys(ARCHITECTURES) : [process.arch]) {
  const binary = join(options.out, `logferry-linux-${name}`);
  writeBinary(binary, buildLauncher(ARCHITECTURES[name]), {
    ...program,
    ...systemFiles,
    ...addonsFor(ARCHITECTURES[name]),
  });
  made.push(binary);
  if (options.all) made.push(buildDeb(binary, ARCHITECTURES[name], options.compression));
}
if (options.all) {
  const lines = made.map(
    (path) => `${createHash("sha256").update(readFileSync(path)).digest("hex")}  ${basename(path)}\n`,
  );
  writeFileSync(join(options.out, "SHA256SUMS"), lines.join(""));
}
for (const path of made) console.error(`${path}: ${Math.round(statSync(path).size / 1e6)} MB`);
