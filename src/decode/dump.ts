/** A run of lines that becomes one record: a crash dump, a kernel warning, a stack trace. */
import { setProperty } from "../record/properties.js";
import type { Draft, Properties } from "../record/record.js";
import type { Line } from "./line-reader.js";
import type { Groups } from "./patterns.js";
import { findMarker, type DumpRule, type Rules } from "./rules.js";

/** The most text in one joined record. The lines after that are records of their own. */
export const MAX_JOINED_LENGTH = 256 * 1024;
/** A pause this long ends a dump, by our clock or by the device's. Writing a core dump to flash takes over a second. */
export const DUMP_SILENCE_MS = 2000;
const MAX_ADDRESSES = 64;

export interface DumpStart {
  rules: Rules;
  rule: DumpRule;
  groups: Groups | undefined;
}

export function findDumpStart(rules: Rules, { body, draft }: Line, isChosen: boolean): DumpStart | undefined {
  for (const rule of rules.dumps) {
    const found = findMarker(rule.starts, body, draft.logger, isChosen);
    if (found) return { rules, rule, groups: found.match.groups };
  }
  return undefined;
}

export function uptimeOf({ draft, grammar }: Line): number | undefined {
  const uptime = grammar?.isStructured ? undefined : draft.properties?.uptime_ms;
  return typeof uptime === "number" ? uptime : undefined;
}

export class Dump {
  #rule: DumpRule;
  readonly #rules: Rules;
  readonly #lines: string[] = [];
  readonly #raw: string[] = [];
  readonly #details: Properties = {};
  /** For each pattern, since the first one finds the faulting address wherever the dump prints it. */
  readonly #addresses: Set<string>[];
  #length = 0;
  #uptimeMs: number | undefined;
  #hasEnded = false;

  constructor(
    start: DumpStart,
    private readonly first: Line,
    /** What is known of the firmware that was running. */
    private readonly firmware: Properties,
  ) {
    this.#rule = start.rule;
    this.#rules = start.rules;
    this.#addresses = start.rules.addresses.map(() => new Set());
    this.#learn(start.groups);
    this.add(first);
  }

  get isCrash(): boolean {
    return this.#rule.level === "fatal";
  }

  get isComplete(): boolean {
    return this.#hasEnded || this.#lines.length >= this.#rule.maxLines || this.#length >= MAX_JOINED_LENGTH;
  }

  accepts(line: Line): boolean {
    const uptimeMs = uptimeOf(line);
    if (uptimeMs !== undefined && Math.abs(uptimeMs - (this.#uptimeMs ?? uptimeMs)) > DUMP_SILENCE_MS) return false;
    const { continues, ends } = this.#rule;
    return !continues || findMarker([...continues, ...ends], line.body, line.draft.logger) !== undefined;
  }

  add(line: Line): void {
    const { body, draft } = line;
    const text = line.grammar?.isEscaped ? body : line.text;
    this.#lines.push(text);
    this.#length += text.length + 1;
    this.#uptimeMs = uptimeOf(line) ?? this.#uptimeMs;
    const raw = draft.properties?.raw;
    if (typeof raw === "string") this.#raw.push(raw);
    // A warning or a watchdog's report can turn out to be fatal.
    const start = this.isCrash ? undefined : findDumpStart(this.#rules, line, true);
    if (start?.rule.level === "fatal") {
      this.#rule = start.rule;
      this.#learn(start.groups);
    }
    this.#learn(findMarker(this.#rules.crashDetails, body, draft.logger)?.match.groups);
    this.#findAddresses(body);
    this.#hasEnded = findMarker(this.#rule.ends, body, draft.logger) !== undefined;
  }

  addBlank(): void {
    this.#lines.push("");
    this.#length++;
  }

  toDraft(): Draft {
    const { draft } = this.first;
    const lines = this.#lines.slice(0, this.#lines.findLastIndex((line) => line !== "") + 1);
    const properties: Properties = { ...draft.properties, ...(this.isCrash && this.firmware), ...this.#details };
    if (this.#raw.length > 0) properties.raw = this.#raw.join("\n");
    const addresses = new Set(this.#addresses.flatMap((some) => [...some]));
    if (this.isCrash && addresses.size > 0) properties.addresses = [...addresses];
    return {
      level: this.#rule.level === "info" ? draft.level : this.#rule.level,
      event: this.isCrash ? "crash" : undefined,
      logger: draft.logger,
      message: (this.isCrash ? lines : lines.with(0, draft.message)).join("\n"),
      properties: Object.keys(properties).length > 0 ? properties : undefined,
    };
  }

  /** The first word on each matter stands: later ones tell of the consequences. */
  #learn(groups: Groups | undefined): void {
    for (const name in groups)
      if (groups[name] !== undefined && !Object.hasOwn(this.#details, name))
        setProperty(this.#details, name, groups[name]);
  }

  #findAddresses(body: string): void {
    for (const [index, pattern] of this.#rules.addresses.entries()) {
      const addresses = this.#addresses[index]!;
      for (let rest = body, found = 0; found < MAX_ADDRESSES && addresses.size < MAX_ADDRESSES; found++) {
        const match = pattern.exec(rest);
        const address = match?.groups?.address?.toLowerCase();
        if (!match || !address) break;
        addresses.add(address.startsWith("0x") ? address : `0x${address}`);
        rest = rest.slice(match.index + match[0].length);
      }
    }
  }
}
