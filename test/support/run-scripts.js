/** `npm run bench` and `npm run soak`: runs each script of a folder in turn, or those named after `--`. */
import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { root } from "../../packaging/paths.js";
import { installListedPackages } from "../../packaging/debian.js";

const [kind, ...names] = process.argv.slice(2);
const folder = join(root, "test", kind);
installListedPackages(join(root, "test/debian"), folder);

const all = readdirSync(folder)
  .filter((file) => file.endsWith(`.${kind}.js`))
  .map((file) => file.split(".")[0]);
const unknown = names.find((name) => !all.includes(name));
if (unknown) throw new Error(`there is no ${kind} named ${unknown}. Use one of: ${all.join(", ")}`);
const failed = (names.length > 0 ? names : all).filter((name) => {
  console.log(`\n== ${name}`);
  return spawnSync(process.execPath, [join(folder, `${name}.${kind}.js`)], { stdio: "inherit" }).status !== 0;
});
console.log(failed.length > 0 ? `\nFell short: ${failed.join(", ")}` : "\nAll targets met.");
process.exitCode = Number(failed.length > 0);
