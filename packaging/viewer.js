/** Bundles the viewer's page and compresses it, once, so that the gateway only has to hand out bytes. */
import { createHash } from "node:crypto";
import { basename, extname } from "node:path";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { root } from "./paths.js";

const TYPES = { ".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml" };

/** Gives the text of a module that holds the files by name. */
export async function viewerModule() {
  const { outputFiles } = await build({
    absWorkingDir: root,
    entryPoints: {
      index: "src/viewer/index.html",
      favicon: "src/viewer/favicon.svg",
      viewer: "src/viewer/main.tsx",
    },
    loader: { ".html": "copy", ".svg": "copy" },
    outdir: "viewer",
    write: false,
    bundle: true,
    minify: true,
    format: "esm",
    target: "es2022",
  });
  const files = outputFiles.map(({ path, contents }) => [
    basename(path),
    {
      type: `${TYPES[extname(path)]}; charset=utf-8`,
      hash: createHash("sha256").update(contents).digest("hex").slice(0, 16),
      gzipBase64: gzipSync(contents, { level: 9 }).toString("base64"),
    },
  ]);
  const type = "Record<string, { type: string; hash: string; gzipBase64: string }>";
  return `export const VIEWER_FILES: ${type} = ${JSON.stringify(Object.fromEntries(files))};`;
}
