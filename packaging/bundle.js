/** Bundles dist/ into CommonJS parts whose native addons come from the binary's attachments. */
import { basename, join } from "node:path";
import { build, transform } from "esbuild";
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

/** A part made of a CommonJS package has only a default export. Node's own import() gives the named ones too. */
const NAME_THE_EXPORTS =
  "module.exports = { ...module.exports.default, default: module.exports.default, __esModule: true };";
const OUTPUT = { platform: "node", target: "node20.11", minify: true, logLevel: "warning" };

/** Gives the parts to attach, by the names under which they require each other. */
export async function bundle() {
  // esbuild splits only ES modules, and the launcher can run only CommonJS: hence the two steps.
  const { outputFiles, metafile } = await build({
    ...OUTPUT,
    entryPoints: [join(root, "dist/cli/main.js")],
    outdir: "/",
    write: false,
    metafile: true,
    absWorkingDir: "/",
    bundle: true,
    splitting: true,
    format: "esm",
    mainFields: ["main", "module"],
    define: { "import.meta.url": '"file:///logferry"' },
    plugins: [replaceLoaders],
  });
  const toCommonJs = async ({ path, text }) => {
    const { code } = await transform(text, { ...OUTPUT, format: "cjs", supported: { "dynamic-import": false } });
    const wasCommonJs = metafile.inputs[metafile.outputs[basename(path)].entryPoint]?.format === "cjs";
    return [`./${basename(path)}`, Buffer.from(wasCommonJs ? code + NAME_THE_EXPORTS : code)];
  };
  return Object.fromEntries(await Promise.all(outputFiles.map(toCommonJs)));
}
