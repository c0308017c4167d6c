/** Bundles dist/ into one CommonJS file whose native addons come from the binary's attachments. */
import { join } from "node:path";
import { build } from "esbuild";
import { root } from "./paths.js";

const loader = `require(${JSON.stringify(join(root, "dist/platform/binary.js"))}).loadAddon`;

/** Each library's own addon loader, and what stands in for it. */
const REPLACEMENTS = [
  [/bindings-cpp\/dist\/serialport-bindings\.js$/, `exports.binding = ${loader}("serialport.node");`],
  [/classic-level\/binding\.js$/, `module.exports = ${loader}("level.node");`],
  [/node_modules\/koffi\/index\.c?js$/, `module.exports = ${loader}("koffi.node");`],
];

const replaceLoaders = {
  name: "replace-addon-loaders",
  setup(bundler) {
    // msgpackr's addon speeds up the reading of many short strings, and a block holds one long one.
    bundler.onResolve({ filter: /^msgpackr$/ }, () => ({ path: join(root, "node_modules/msgpackr/index.js") }));
    bundler.onResolve({ filter: /^koffi$/ }, () => ({ path: join(root, "node_modules/koffi/index.cjs") }));
    for (const [filter, contents] of REPLACEMENTS) bundler.onLoad({ filter }, () => ({ contents }));
  },
};

/** Gives the files to attach, by name. */
export async function bundle() {
  const { outputFiles } = await build({
    entryPoints: [join(root, "dist/cli/main.js")],
    write: false,
    bundle: true,
    platform: "node",
    format: "cjs",
    target: "node20.11",
    supported: { "dynamic-import": false },
    minify: true,
    keepNames: true,
    define: { "import.meta.url": '"file:///logferry"' },
    plugins: [replaceLoaders],
    logLevel: "warning",
  });
  return { "main.cjs": outputFiles[0].contents };
}
