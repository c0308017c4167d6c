/** Fills dist/. With --types it adds the declarations, which take tsc far longer than the code takes esbuild. */
import { execFileSync } from "node:child_process";
import { chmodSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, join } from "node:path";
import { build } from "esbuild";
import { parse } from "yaml";
import { root } from "./paths.js";
import { viewerModule } from "./viewer.js";

function filesIn(folder, ending) {
  const names = readdirSync(join(root, folder), { recursive: true }).filter((name) => name.endsWith(ending));
  return names.sort().map((name) => join(folder, name));
}

function generate(name, text) {
  mkdirSync(join(root, "src/generated"), { recursive: true });
  writeFileSync(join(root, "src/generated", name), `// Made by packaging/build.js.\n${text}\n`);
}

const read = (path) => readFileSync(join(root, path), "utf8");

// The examples are for the tests, and would only take up the gateway's memory.
const profiles = filesIn("devices", ".yaml").map((path) => ({ ...parse(read(path)), examples: undefined }));
generate(
  "embedded.ts",
  `export const VERSION: string = ${JSON.stringify(JSON.parse(read("package.json")).version)};
export const BUILT_IN_PROFILES: unknown[] = ${JSON.stringify(profiles)};`,
);

const commands = filesIn("src/cli/commands", ".ts").map((path) => basename(path, ".ts"));
generate(
  "commands.ts",
  `export const COMMANDS = {${commands.map((name) => `${name}: () => import("../cli/commands/${name}.js")`).join(", ")}};`,
);

generate("viewer-files.ts", await viewerModule());

rmSync(join(root, "dist"), { recursive: true, force: true });
await build({
  absWorkingDir: root,
  entryPoints: filesIn("src", ".ts").filter((path) => !path.startsWith("src/viewer/")),
  outdir: "dist",
  platform: "node",
  format: "esm",
  target: "node20.11",
});
chmodSync(join(root, "dist/cli/main.js"), 0o755);

if (process.argv.includes("--types")) {
  const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
  execFileSync(process.execPath, [tsc, "--noEmit", "false", "--emitDeclarationOnly", "--noCheck"], {
    cwd: root,
    stdio: "inherit",
  });
}
