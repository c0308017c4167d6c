/** Loads plugins: ES modules or CommonJS, from the library or from the binary. */
import { createHash } from "node:crypto";
import { readFileSync, realpathSync } from "node:fs";
import Module, { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import type { Problem } from "../config/document.js";
import { canonical, suggest } from "../config/suggest.js";
import { FUNCTIONS } from "../layout/functions.js";
import { RENDERERS } from "../layout/renderers/index.js";
import { errorCode, errorMessage, type Diagnostics } from "../platform/errors.js";
import { isObject } from "../record/from-json.js";
import { SOURCE_TYPES } from "../sources/index.js";
import { TARGET_TYPES } from "../targets/index.js";
import * as adapt from "./adapt.js";
import { noExtensions, type Extensions } from "./extensions.js";
import type { Plugin } from "./plugin.js";
import * as toolkit from "./toolkit.js";

type Named = { name?: string; type?: string };
const KINDS = ["renderers", "functions", "layouts", "sources", "targets", "timeSources"] as const;

/** The binary's own `import()` cannot reach a file, but that of a module made by Node's loader can. */
function importFile(file: string, version: string): Promise<{ default?: unknown }> {
  const importer = new Module(file) as Module & { _compile(code: string, file: string): void };
  importer._compile("module.exports = (url) => import(url);", `${file}.cjs`);
  // Both caches are passed by, so that a reload sees an edited plugin.
  delete createRequire(file).cache[file];
  return importer.exports(`${pathToFileURL(file).href}?${version}`);
}

async function readPlugin(written: string | object, files: Extensions["files"]): Promise<Plugin> {
  let exported: unknown = written;
  if (typeof written === "string") {
    const file = realpathSync(written);
    files[file] = createHash("sha256").update(readFileSync(file)).digest("hex").slice(0, 16);
    const module = await importFile(file, files[file]);
    exported = module.default ?? { ...module };
  }
  const plugin: unknown = typeof exported === "function" ? await exported(toolkit) : exported;
  if (!isObject(plugin) || Object.keys(plugin).length === 0)
    throw new Error(
      `it exports no plugin. Export an object with some of ${KINDS.join(", ")}, or a function that gives one.`,
    );
  for (const [kind, parts] of Object.entries(plugin)) {
    if (!KINDS.some((known) => known === kind))
      throw new Error(`"${kind}" is not a kind of part. ${suggest(kind, KINDS)}`);
    if (!Array.isArray(parts)) throw new Error(`"${kind}" is not a list. Put it in [ ].`);
  }
  return plugin;
}

function add<Part extends Named, Made extends Named>(
  parts: readonly Part[] | undefined,
  added: Made[],
  builtIn: readonly Named[],
  key: keyof Named,
  make: (part: Part) => Made,
): void {
  for (const part of parts ?? []) {
    const name = part?.[key];
    if (typeof name !== "string" || !name) throw new Error(`one of its parts has no ${key}. Add one.`);
    if ([...builtIn, ...added].some((other) => canonical(other[key]!) === canonical(name)))
      throw new Error(`the ${key} "${name}" is taken. Choose another.`);
    added.push(make(part));
  }
}

/** Takes paths, and from the library also plugins themselves. */
export async function loadPlugins(
  plugins: readonly (string | object)[],
  diagnose: Diagnostics,
  problems: Problem[],
): Promise<Extensions> {
  const all = noExtensions();
  for (const [index, written] of plugins.entries()) {
    try {
      const plugin = await readPlugin(written, all.files);
      add(plugin.renderers, all.renderers, RENDERERS, "name", (part) => adapt.adaptRenderer(part, diagnose));
      add(plugin.functions, all.functions, FUNCTIONS, "name", (part) => adapt.adaptFunction(part, diagnose));
      add(plugin.layouts, all.layouts, [], "type", (part) => adapt.adaptLayout(part, diagnose));
      add(plugin.sources, all.sources, SOURCE_TYPES, "type", adapt.adaptSource);
      add(plugin.targets, all.targets, TARGET_TYPES, "type", adapt.adaptTarget);
      add(plugin.timeSources, all.timeSources, [], "type", (part) => adapt.adaptTimeSource(part, diagnose));
    } catch (error) {
      const cause = errorMessage(error);
      const mend = /^Cannot find (module|package) 'logferry'/.test(cause)
        ? " Export a function: it is given logferry's exports."
        : errorCode(error) === "ENOENT"
          ? ". A relative path starts at the config file."
          : /import statement|token 'export'/.test(cause)
            ? ". Name an ES module .mjs."
            : "";
      problems.push({ path: ["plugins", index], message: `cannot load it: ${cause}${mend}` });
    }
  }
  return all;
}
