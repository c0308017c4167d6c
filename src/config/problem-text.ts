/** Words a problem so that neither its path nor its message repeats what may be a secret. Every problem passes here. */
import { isObject } from "../record/from-json.js";
import { conceal, HIDDEN, isPath, isSecretName, suspectParts, withoutSecrets } from "./conceal.js";
import { isNearOptionName, memberNamed } from "./suggest.js";
import { explainRunTogether } from "./syntax.js";
import { findKey } from "./variables.js";

/** One step of a problem's path, as the file has it. */
export interface Step {
  key: PropertyKey;
  /** Undefined if the file lacks it. */
  value: unknown;
  /** A word in `{ }` with no colon after it: YAML makes it a key, though it was most likely part of a value. */
  isBare: boolean;
  /** The later lines of a value that runs on without `|` or `>`. */
  overrun: string[];
}

const ENVIRONMENT = /\$\{environment:(?:variable=)?([^:}]+)/gi;
const VARIABLE = /\$\{(?:var:(?:name=)?)?([^${}:]+)\}/gi;

/** Every text below a value, with the key that it stands under. Aliases can make a circle. */
function textsIn(value: unknown, key: string, seen = new Set<unknown>()): { key: string; text: string }[] {
  if (typeof value === "string" || typeof value === "number") return [{ key, text: String(value) }];
  if (typeof value !== "object" || value === null || seen.has(value)) return [];
  seen.add(value);
  return Object.entries(value).flatMap(([name, item]) => textsIn(item, Array.isArray(value) ? key : name, seen));
}

/** The texts of a value, and of the variables that it uses. */
function textsUsedBy(value: unknown, key: string, config: unknown): { key: string; text: string }[] {
  const written = memberNamed(config, "variables");
  const variables = isObject(written) ? written : {};
  const texts = textsIn(value, key);
  const seen = new Set<string>();
  for (const { text } of texts) {
    for (const [, used] of text.matchAll(VARIABLE)) {
      const name = findKey(variables, used!);
      if (name === undefined || seen.has(name)) continue;
      seen.add(name);
      texts.push(...textsIn(variables[name], name));
    }
  }
  return texts;
}

/** What a message about this value must not repeat. */
function secretsOf({ key, value, overrun }: Step, config: unknown): string[] {
  const known = textsIn(config, "").filter((one) => isSecretName(one.key) && !one.text.includes("${"));
  const found = textsUsedBy(value, String(key), config).flatMap(({ key, text }) => {
    const names = [...text.matchAll(ENVIRONMENT)].map(([, name]) => name!);
    const literal = text.replace(ENVIRONMENT, "${");
    return [
      ...names.flatMap((name) => (/^\w+$/.test(name) ? suspectParts(name, true) : name)),
      ...names.map((name) => process.env[name] ?? "").flatMap((one) => (isPath(one) ? suspectParts(one) : one)),
      ...suspectParts(literal),
      // A message about a whole map does not quote the secrets that are in their place.
      ...(isObject(value) ? [] : known.map((one) => one.text).filter((one) => literal.includes(one))),
      ...(isSecretName(key) && text.includes("${") ? [literal.replaceAll("${", "").replace(/[}:]/g, " ")] : []),
    ];
  });
  return [...found, ...overrun];
}

/** Where a secret belongs, as in `tokens: [{ SECRET: admin }]`, any key can be one. */
function isInPlaceOfSecret(steps: readonly Step[], index: number): boolean {
  const parent = steps.slice(0, index).findLast(({ key }) => typeof key === "string");
  const map = steps[index - 1]?.value;
  const isComponent = parent === steps[1] && memberNamed(map, "type") !== undefined;
  if (!parent || isComponent || !isSecretName(String(parent.key))) return false;
  return !(isObject(map) && Object.keys(map).some((key) => isSecretName(key) && isNearOptionName(key)));
}

function showKey(steps: readonly Step[], index: number): string {
  const { key, value, isBare } = steps[index]!;
  if (typeof key !== "string" || isNearOptionName(key)) return String(key);
  if (!isBare && !isInPlaceOfSecret(steps, index)) return withoutSecrets(key, typeof value === "object");
  const [label = "", name = ""] = /^([\w-]+)[:= ]/.exec(key) ?? [];
  return isNearOptionName(name) || isSecretName(name) ? label + HIDDEN : HIDDEN;
}

/** Gives `path: message`. */
export function wordProblem(steps: readonly Step[], message: string, config: unknown): string {
  const path = steps.map((_, index) => showKey(steps, index));
  const last = steps.at(-1);
  if (!last) return `the config: ${message}`;
  let text = conceal(message, secretsOf(last, config));
  const variables = textsUsedBy(last.value, "", config).flatMap((one) => [...one.text.matchAll(ENVIRONMENT)]);
  if (text !== message && variables.some(([, name]) => process.env[name!]))
    text += " What comes from the environment is not shown.";

  const written = steps.findLast(({ value }) => value !== undefined);
  const slip =
    (written?.isBare ? explainRunTogether(String(written.key)) : undefined) ??
    (typeof written?.value === "string" && message.startsWith("must be a")
      ? explainRunTogether(written.value)
      : undefined);
  if (slip) text = message.startsWith("unknown key") ? `unknown key. ${slip}` : `${text} ${slip}`;
  else if (written?.isBare && path.includes(HIDDEN)) text += " If this is part of a value, put that value in quotes.";
  return `${path.join(".")}: ${text}`;
}
