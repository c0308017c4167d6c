/** The kinds of value that a config holds. Each reads what people write, and explains what it cannot. No I/O. */
import { isIP } from "node:net";
import { resolve } from "node:path";
import * as z from "zod";
import { errorMessage } from "../platform/errors.js";
import { isObject } from "../record/from-json.js";
import { LEVELS, parseLevel, type Level } from "../record/level.js";
import { HIDDEN, withoutSecrets } from "./conceal.js";
import { findWord, learnOptionNames, suggest } from "./suggest.js";
import { parseDuration, parseSize } from "./units.js";
import { expandVariables, sourceOf } from "./variables.js";

/** What values are read against. zod passes no context, so it is set for the length of one synchronous parse. */
export interface ReadContext {
  /** Where relative paths start. */
  baseDir: string;
  environment: Readonly<Record<string, string | undefined>>;
  /** Passed on whole to layouts and conditions. Its variables work in every other value too. */
  language?: { variables?: Readonly<Record<string, string>> };
  /** The structured layouts that plugins add. */
  pluginLayouts?: readonly { type: string; options: Shape }[];
}

let context: ReadContext = { baseDir: ".", environment: {} };

/** Good only while a config is being read: in an option's `read` or `transform`. */
export function readContext(): ReadContext {
  return context;
}

export function withReadContext<T>(current: ReadContext, parse: () => T): T {
  const outer = context;
  context = current;
  try {
    return parse();
  } finally {
    context = outer;
  }
}

function expandEnvironment(text: string): string {
  return text.replace(
    /\$\{environment:(?:variable=)?([^:}]+)(?::default=([^}]*))?\}/gi,
    (_, name: string, fallback?: string) => {
      const value = context.environment[name] || (fallback ?? context.environment[name]);
      if (value === undefined)
        throw new Error(
          `the environment variable ${name} is not set. Set it, or write \${environment:${name}:default=…}.`,
        );
      return value;
    },
  );
}

/** Variables come first, so that nothing from the environment is read again. */
function expand(text: string): string {
  if (!text.includes("${")) return text;
  const variables = Object.entries(context.language?.variables ?? {}).map(([name, value]) => [
    name,
    unwrapVariables(value),
  ]);
  return expandEnvironment(expandVariables(sourceOf(unwrapVariables(text)), Object.fromEntries(variables)).text);
}

/** Outside a layout, `${var:name}` is the same as `${name}`. */
function unwrapVariables(text: string): string {
  return text.replace(/\$\{var:(?:name=)?([^:}]+)\}/gi, "${$1}");
}

/** One value, read from its text by a function that throws an Error with the cause and the mend. */
export function scalar<T>(description: string, read: (text: string) => T): z.ZodType<T, string | number | boolean> {
  return verbatim(description, (text) => read(expand(text)));
}

/** Like `scalar`, with every `${…}` left as written. `kind` is for the reference. */
export function verbatim<T>(
  description: string,
  read: (text: string) => T,
  kind?: string,
): z.ZodType<T, string | number | boolean> {
  const error = ({ input }: { input: unknown }): string =>
    input === undefined || input === null
      ? `needs a value. ${description}`
      : `must be a single value, not a list or a map. ${description}`;
  return z
    .union([z.string(), z.number(), z.boolean()], { error })
    .transform((value, check) => {
      try {
        return read(String(value));
      } catch (problem) {
        check.issues.push({ code: "custom", message: errorMessage(problem), input: value });
        return z.NEVER;
      }
    })
    .meta({ description, kind });
}

export function refuse(message: string): never {
  throw new Error(message);
}

/** For a transform that picks its schema by what was written. The problems become the transform's own. */
export function parseWithin<T>(check: z.RefinementCtx, schema: z.ZodType<T>, written: unknown): T | undefined {
  const parsed = schema.safeParse(written);
  for (const issue of parsed.error?.issues ?? []) check.issues.push({ ...issue, input: undefined });
  return parsed.data;
}

/** A default, written as a user would write it. */
export function orDefault<T, Written>(schema: z.ZodType<T, Written>, written: NoInfer<Written>): z.ZodType<T> {
  return z.preprocess((value) => value ?? undefined, schema.prefault(written as never)) as z.ZodType<T>;
}

/** May be left out, or be null. */
export function optional<T>(schema: z.ZodType<T>): z.ZodOptional<z.ZodType<T | undefined>> {
  return z.preprocess((value) => value ?? undefined, schema.optional()).optional();
}

export function text(description: string): z.ZodType<string> {
  return scalar(description, (value) => value || refuse(`is empty. ${description}`));
}

export function path(description: string): z.ZodType<string> {
  return scalar(description, (value) => resolve(context.baseDir, value || refuse(`is empty. ${description}`)));
}

export function integer(description: string, min = 1, max = Number.MAX_SAFE_INTEGER): z.ZodType<number> {
  const bounded = max === Number.MAX_SAFE_INTEGER ? `, ${min} or more` : `, from ${min} to ${max}`;
  const range = min === Number.MIN_SAFE_INTEGER ? "" : bounded;
  return scalar(description, (value) =>
    value.trim() !== "" && Number.isInteger(Number(value)) && Number(value) >= min && Number(value) <= max
      ? Number(value)
      : refuse(`"${value}" does not fit. Write a whole number${range}.`),
  );
}

export function flag(description: string): z.ZodType<boolean> {
  return scalar(description, (value) =>
    findWord(value, ["true", "yes", "on", "1"])
      ? true
      : findWord(value, ["false", "no", "off", "0"])
        ? false
        : refuse(`"${value}" is neither true nor false. Write one of those.`),
  );
}

function readSize(value: string, min: string, max?: string): number {
  const bytes = parseSize(value) ?? refuse(`"${value}" is not a size. Write it like 64MB or 512 KiB.`);
  if (bytes < parseSize(min)!) refuse(`"${value}" is too small. Write ${min} or more.`);
  return max && bytes > parseSize(max)! ? refuse(`"${value}" is too large. Write ${max} or less.`) : bytes;
}

/** In bytes. */
export function size(description: string, min = "1B", max?: string): z.ZodType<number> {
  return scalar(description, (value) => readSize(value, min, max));
}

/** In bytes a day. */
export function dailySize(description: string): z.ZodType<number> {
  return scalar(description, (value) =>
    readSize(
      /^(.*?)\s*\/\s*d(?:ay)?\s*$/i.exec(value)?.[1] ??
        refuse(`"${value}" is not a size for each day. Write it like 50MB/day.`),
      "1B",
    ),
  );
}

/** In milliseconds. */
export function duration(description: string, min = "1ms"): z.ZodType<number> {
  return scalar(description, (value) => {
    const ms =
      parseDuration(value) ?? refuse(`"${value}" is not a duration. Write it with a unit, like 500ms, 30s, 10m or 7d.`);
    return ms >= parseDuration(min)! ? ms : refuse(`"${value}" is too short. Write ${min} or more.`);
  });
}

export function choice<const Word extends string>(description: string, words: readonly Word[]): z.ZodType<Word> {
  const read = (value: string): Word =>
    findWord(value, words) ?? refuse(`"${value}" is not known. ${suggest(value, words)}`);
  return scalar(description, read).meta({ description, examples: [...words] });
}

export function level(description: string): z.ZodType<Level> {
  return scalar(
    description,
    (value) => parseLevel(value) ?? refuse(`"${value}" is not a level. ${suggest(value, LEVELS)}`),
  ).meta({ description, examples: [...LEVELS] });
}

export interface Address {
  host: string;
  port: number;
}

export function formatAddress({ host, port }: Address): string {
  return isIP(host) === 6 ? `[${host}]:${port}` : `${host}:${port}`;
}

/** A URL writes an IPv6 address in brackets, which a socket does not take. */
export function withoutBrackets(host: string): string {
  return host.replace(/^\[|\]$/g, "");
}

/** A port alone means loopback, so that nothing is opened to the network by accident. */
export function address(description: string): z.ZodType<Address> {
  return scalar(description, (value) => {
    const [, ipv6, name, port] = /^(?:\[([^\]]+)\]:|([\w.-]+):)?(\d{1,5})$/.exec(value.trim()) ?? [];
    const isValid = port !== undefined && Number(port) <= 65535 && (ipv6 === undefined || isIP(ipv6) === 6);
    return isValid
      ? { host: ipv6 ?? name ?? "127.0.0.1", port: Number(port) }
      : refuse(`"${value}" is not an address. Write it like "127.0.0.1:5170" or "[::1]:5170".`);
  });
}

/** The value is never repeated in the error: a URL can hold a secret. */
export function url(description: string, schemes: readonly string[]): z.ZodType<URL> {
  return scalar(description, (value) => {
    const parsed = URL.canParse(value) ? new URL(value) : undefined;
    const starts = schemes.map((scheme) => `${scheme}://`).join(" or ");
    return parsed && schemes.includes(parsed.protocol.slice(0, -1))
      ? parsed
      : refuse(`is not a URL that starts with ${starts}. Write it like ${schemes[0]}://host/path.`);
  });
}

/** A URL for people's eyes, without the parts that hold secrets. */
export function publicUrl(full: URL): string {
  // A webhook has its secret in the path, and a slash in a password moves the login there.
  const path = full.pathname.replaceAll("%20", " ").replace(/^.*[^/]@/, `/${HIDDEN}@`);
  return `${full.protocol}//${full.host}${withoutSecrets(path)}`;
}

/** A map whose keys are the user's own. */
export function mapOf<T>(values: z.ZodType<T>): z.ZodType<Record<string, T>> {
  return z.record(z.string(), values, { error: "must be a map. Write `name: value` lines, indented under it." });
}

export function asList(written: unknown): unknown[] {
  return [written].flat();
}

/** A list. One item alone needs no brackets. */
export function listOf<T>(description: string, item: z.ZodType<T>): z.ZodType<T[]> {
  return z.preprocess(asList, z.array(item)).describe(description);
}

/** A list, or a text with commas between its items. */
export function commaList<T>(description: string, item: z.ZodType<T>): z.ZodType<T[]> {
  const split = (written: unknown, check: z.RefinementCtx): unknown[] => {
    if (typeof written !== "string") return [written];
    const whole = parseWithin(
      check,
      scalar(description, (value) => value),
      written,
    );
    return (whole ?? "").split(",").flatMap((one) => one.trim() || []);
  };
  return z
    .preprocess((written, check) => asList(written).flatMap((one) => split(one, check)), z.array(item))
    .describe(description);
}

export type Shape = Record<string, z.ZodType>;
export type Values<Of extends Shape> = z.output<z.ZodObject<Of>>;

/** A map with fixed keys. An unknown key's issue holds the known ones, for the suggestion. */
export function section<Of extends Shape>(shape: Of): z.ZodType<Values<Of>> {
  const keys = Object.keys(shape);
  learnOptionNames(keys);
  const normalise = (value: unknown): unknown => {
    if (!isObject(value)) return value ?? {};
    const normalised = new Map<string, unknown>();
    for (const [written, item] of Object.entries(value)) {
      const key = findWord(written, keys);
      // A second spelling of a key stays apart, and is reported as a repeat.
      normalised.set(key === undefined ? written : normalised.has(key) ? `${written} ` : key, item);
    }
    return Object.fromEntries(normalised);
  };
  const error = (issue: { code?: string }): string =>
    issue.code === "unrecognized_keys"
      ? keys.join(",")
      : `must be a map, with keys such as ${keys.slice(0, 3).join(", ")}. Check the indentation.`;
  return z.preprocess(normalise, z.strictObject(shape, { error })).prefault({}) as z.ZodType<Values<Of>>;
}
