/** Renews the JSON Schema and the reference in docs/ from the option definitions. Build dist/ first. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { FUNCTIONS } from "../dist/layout/functions.js";
import { RENDERERS } from "../dist/layout/renderers/index.js";
import { root } from "./paths.js";
import { configSchema } from "./schema.js";

const code = (text) => `\`${text}\``;

function table(heading, columns, rows) {
  const line = (cells) => `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |\n`;
  const body =
    rows.length > 0
      ? line(columns) + `|${"---|".repeat(columns.length)}\n` + rows.map(line).join("")
      : "No keys of its own.\n";
  return `${heading}\n\n${body}`;
}

function keyRows({ properties = {}, required = [] }, prefix = "") {
  return Object.entries(properties).flatMap(([key, option]) => {
    if (option === true) return [];
    const words = option.examples ? ` Values: ${option.examples.map(code).join(", ")}.` : "";
    const fallback = option.default === undefined ? (required.includes(key) ? "required" : "") : code(option.default);
    const own = option.description ? [[code(prefix + key), fallback, option.description + words]] : [];
    const nested = [option, ...(option.anyOf ?? [])].flatMap((form) => [
      ...keyRows(form, `${prefix}${key}.`),
      ...keyRows(form.items ?? {}, `${prefix}${key}[].`),
    ]);
    return [...own, ...nested];
  });
}

function optionText([name, { default: fallback, required, choices, aliases = [], ambient }], defaultOption) {
  const ambientNames = Array.isArray(ambient) ? ambient.map((other) => ` or ${code(other)}†`).join("") : "";
  const names = [name, ...aliases].map(code).join(" or ") + (ambient === true ? "†" : ambientNames);
  const shown = typeof fallback === "string" && fallback.trim() !== fallback ? JSON.stringify(fallback) : fallback;
  const notes = [
    required && "required",
    (shown ?? "") !== "" && code(shown),
    choices && `one of ${choices.join(", ")}`,
  ];
  return `${names}${name === defaultOption ? "\\*" : ""}${notes.some(Boolean) ? ` (${notes.filter(Boolean).join("; ")})` : ""}`;
}

function referencePage(schema) {
  const keys = (heading, of) => table(heading, ["Key", "Default", "Meaning"], keyRows(of));
  const kinds = (heading, kind) => [
    keys(`## ${heading}`, schema.definitions[kind]),
    ...schema.definitions[kind].allOf.map((one) => keys(`### ${one.if.properties.type.const} ${kind}`, one.then)),
  ];
  const renderers = RENDERERS.map(({ name, aliases = [], options = {}, defaultOption, description }) => [
    [name, ...aliases].map(code).join(", "),
    Object.entries(options)
      .map((option) => optionText(option, defaultOption))
      .join(", "),
    description,
  ]);
  const functions = FUNCTIONS.map(({ name, arity, description }) => [
    code(name),
    [...new Set(arity)].join(" or "),
    description,
  ]);
  return [
    "# Reference\n\nEvery key, renderer and function. `node packaging/reference.js` makes this page and\n[logferry.schema.json](logferry.schema.json) from the definitions that read the config.\n",
    keys("## Top level", schema),
    ...kinds("Sources", "source"),
    ...kinds("Targets", "target"),
    ...kinds("Structured layouts", "layout"),
    table(
      "## Renderers\n\n\\* is set by a value with no name. † can stand on any other renderer, and wraps it. Defaults are in brackets.",
      ["Renderer", "Options", "Gives"],
      renderers,
    ),
    table("## Condition functions", ["Function", "Arguments", "Meaning"], functions),
  ].join("\n");
}

/** Their contents, by path from the project's root. */
export function referenceFiles() {
  const schema = configSchema();
  return {
    "docs/logferry.schema.json": `${JSON.stringify(schema, undefined, 1)}\n`,
    "docs/reference.md": referencePage(schema),
  };
}

if (process.argv[1] === fileURLToPath(import.meta.url))
  for (const [path, text] of Object.entries(referenceFiles())) writeFileSync(join(root, path), text);
