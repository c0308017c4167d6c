/**
 * One name for one bug. It hashes what the crash says went wrong and where, without what differs between boards and
 * runs. Where functions are known, it leaves out lines and addresses too, since a rebuild moves those.
 */
import { createHash } from "node:crypto";
import type { Draft } from "../record/record.js";
import type { Place } from "./places.js";
import { withoutNames } from "./symbols.js";

const FUNCTION_COUNT = 3;
const ADDRESS_COUNT = 4;
/** With no names, the frames of abort() and the like cannot be told from the bug's own, which come after them. */
const ADDRESS_COUNT_PAST_HANDLERS = 10;
const MAX_CLUE_LENGTH = 300;

const IS_DELIBERATE = /abort|assert|panic|oops|check|heap|smash|terminate/i;
/** Where these strike says little, and which task they strike says much. */
const IS_ABOUT_TASK = /stack overflow|stack canary/i;

/** The ESP8266 prints its stack as it lies, with stale return addresses. */
const HAS_RAW_STACK = /\bepc1=0x[^]{0,1000}>>>stack>>>/;

/** Functions that report a death, whatever its cause. Whole names only: `abort_upload` is the firmware's own. */
const HANDLERS = [
  // C and C++ libraries
  /^_*(?:abort|exit|raise|kill)(?:_r)?$/,
  /^_*(?:stack_chk_fail|cxa_(?:re)?throw|cxa_pure_virtual|ubsan_\w+)$/,
  /^(?:std|__cxxabiv1|__gnu_cxx)::(?:_*terminate|__throw_\w+|__verbose_terminate_handler)$/,
  /^(?:\w*_)?assert(?:ion)?(?:_func|_fail|_failed|_handler|_internal|_post_action|_print)?$/,
  // SDKs and kernels
  /^(?:panic_abort|esp_system_abort|_esp_error_check_failed|vAssertCalled|vApplication\w+Hook)$/,
  /^(?:z_\w*fatal_error|app_error_\w*handler\w*|mbed_error|mbed_die)$/,
  /^_*(?:v?panic|die|dump_stack(?:_lvl)?|dump_backtrace|show_stack|unwind_backtrace|walk_stackframe)$/,
  // Rust
  /^(?:(?:core|std)::panicking::|core::(?:option|result)::(?:unwrap|expect)_failed)|rust_begin_unwind$/,
];

/** The first match of each tells of the cause. None takes in the start of a line, which may hold a stamp or a host. */
const CLUES = [/\bassert(?:ion)?[ :].*/i, /\bexpression: .*/, /\bwhat\(\): .*/];
const SOURCE_LINE = /\b([\w-]{1,64}\.(?:[ch](?:pp|c|xx)?|rs|ino))\b"?(?:[:,]? line:? |:)(\d{1,7})/;
/** Linux marks with "?" what it merely found on the stack. */
const KERNEL_FRAME = /(\? )?\b([A-Za-z_][\w.]{0,127})\+0x[0-9a-f]{1,8}\/0x[0-9a-f]/g;
const JAVA_FRAME = /\bat ([\w$]{1,64}\.[\w$.<>]{1,200})\(/g;
const PYTHON_FRAME = /\bFile "([^"\n]{1,256})", line (\d{1,7}), in (\S{1,128})/g;
const PYTHON_ERROR = /\b[A-Z]\w{0,64}(?:Error|Exception|Interrupt|Exit)\b(?::.*)?$/m;

/** Numbers go, unless they name a kind of error or stand in a comparison. So do folders, quoted values and MACs. */
function steady(text: string): string {
  return text
    .slice(0, MAX_CLUE_LENGTH)
    .replace(/(?:\b[A-Za-z]:)?[^\s"'(:]*[/\\]/g, "")
    .replace(/: '[^']*'/g, ":")
    .replace(/\b(?:[0-9a-f]{2}:){5}[0-9a-f]{2}\b/gi, "#")
    .replace(/\b(cpu|core)\d+/gi, "$1")
    .replace(
      /(\b(?:exception|error|errno|signal|cause)\W{1,2}\d{1,3}\b|(?:[<>]=?|[=!]=) \d{1,5}\b)|\b(?:\d\w*|[0-9a-f]{8,})\b/gi,
      (_, kept?: string) => kept ?? "#",
    )
    .replace(/\s+/g, " ")
    .trim();
}

/** Without what the optimiser appends to a copy of a function, or Rust to any. */
function plainName(name: string): string {
  return name
    .replace(/(?:(?<!\.)\.(?!\.)|\$(?:constprop|isra|part|cold|lto_priv)).*/, "")
    .replace(/::h[0-9a-f]{16}$/, "");
}

function namedFunctions(backtrace: unknown): string[] {
  if (!Array.isArray(backtrace)) return [];
  return (backtrace as Place[]).flatMap((place) =>
    [...(place.inlined ?? []), place].flatMap((it) => it.function ?? []),
  );
}

/** A trace can start with the trap's own handlers, before the function that it struck. */
function kernelFunctions(text: string, faulting: unknown): string[] {
  const names = [...text.matchAll(KERNEL_FRAME)].flatMap(([, isDoubtful, name]) => (isDoubtful ? [] : name!));
  return names.slice(Math.max(0, names.indexOf(faulting as string)));
}

function javaFunctions(text: string): string[] {
  return [...text.matchAll(JAVA_FRAME)].map(([, name]) => name!.replaceAll(".", "::"));
}

/** Python prints the innermost last. Code outside any function has only its line to be known by. */
function pythonFunctions(text: string): string[] {
  const frames = [...text.matchAll(PYTHON_FRAME)].reverse();
  return frames.map(
    ([, file, line, name], index) =>
      `${steady(file!).replaceAll(".", "_")} ${name === "<module>" && index === 0 ? line : name}`,
  );
}

/** The innermost that are the firmware's own, or else the handlers. */
function topFunctions(names: string[]): string[] {
  const all = [...new Set(names.map(plainName))];
  const own = all.filter((name) => !HANDLERS.some((handler) => handler.test(name)));
  return (own.length > 0 ? own : all).slice(0, FUNCTION_COUNT);
}

function hash(what: string[], where: unknown[]): string {
  return createHash("sha256")
    .update(JSON.stringify([what.map(steady), where]))
    .digest("hex")
    .slice(0, 16);
}

export function signatureOf({ message, exception = "", properties = {} }: Draft): string {
  const { reason, task, function: faulting } = properties;
  const text = `${message}\n${properties.backtrace ? withoutNames(exception) : exception}`;
  const cause = typeof reason === "string" ? reason : "";
  if (typeof task === "string" && IS_ABOUT_TASK.test(`${cause} ${text}`)) return hash(["stack overflow", task], []);
  const trusted = (list: unknown): unknown =>
    Array.isArray(list) && HAS_RAW_STACK.test(text) ? list.slice(0, 1) : list;
  const [addresses, backtrace] = [properties.addresses, properties.backtrace].map(trusted);
  const python = pythonFunctions(text);
  const traces = [namedFunctions(backtrace), kernelFunctions(text, faulting), python, javaFunctions(text)];
  const functions = topFunctions(traces.find((it) => it.length > 0) ?? []);
  const clues = [...CLUES, ...(python.length > 0 ? [PYTHON_ERROR] : [])].flatMap((clue) => clue.exec(text)?.[0] ?? []);
  const [, file, line] = SOURCE_LINE.exec(text) ?? [];
  const count = IS_DELIBERATE.test(cause) || clues.length > 0 ? ADDRESS_COUNT_PAST_HANDLERS : ADDRESS_COUNT;
  const code = Array.isArray(addresses) ? addresses.slice(0, count).map((it) => String(it).replace(/^0x0*/, "")) : [];
  const where = [file, ...(functions.length > 0 ? functions : [line, ...code])].filter(Boolean);
  const what = [cause, ...clues, where.length === 0 && typeof task === "string" ? task : ""].filter(Boolean);
  if (what.length + where.length === 0) what.push(message.split("\n", 1)[0]!);
  return hash(what, where);
}
