/** Makes one crash of the records that a panic handler logs. */
import type { Draft } from "../../../record/record.js";

const MAX_LINES = 100;
/** From defmt's own macros, panic-probe and esp-backtrace. */
const PANIC =
  /^(?:panicked(?: at |$)|={10,40} PANIC ={10,40}$|!! A panic occurr?ed|Exception (?:occurr?ed )?(?:on \w+ )?')/;
const SEQUEL = /^\s*(?:$|={10,40} PANIC =|Backtrace:|0x[0-9a-f]{1,16}\b|panicked at |TrapFrame|Context|PanicInfo)/;
const ADDRESS = /(?:^|\bmepc=)0x([0-9a-f]{1,16})\b/gm;
const CAUSE = /^(?:panicked at (?:'|\S+:\n)|Exception [\w ]*')([^\n']{1,80})/m;

export function isPanic({ level, message }: Draft): boolean {
  return level === "error" && PANIC.test(message.trimStart());
}

export function continuesPanic(lines: readonly Draft[], { level, message }: Draft): boolean {
  // After its banner, esp-backtrace logs the panic's own words.
  const isDue = lines.at(-1)!.message.includes("= PANIC =");
  return (level === "error" || level === "fatal") && lines.length < MAX_LINES && (isDue || SEQUEL.test(message));
}

export function crashOf(lines: readonly Draft[]): Draft {
  const message = lines
    .map((line) => line.message)
    .join("\n")
    .trim();
  const addresses = Array.from(message.matchAll(ADDRESS), ([, digits]) => `0x${digits!.padStart(8, "0")}`);
  const reason = CAUSE.exec(message)?.[1] ?? "panicked";
  const properties = { ...lines[0]!.properties, reason, ...(addresses.length > 0 && { addresses }) };
  return { ...lines[0]!, level: "fatal", event: "crash", message, properties };
}
