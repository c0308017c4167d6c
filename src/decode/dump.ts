/** A run of lines that becomes one record: a crash dump, a kernel warning, a stack trace. */
import type { Draft, Properties } from "../record/record.js";
import { DumpFacts } from "./dump-facts.js";
import type { Line } from "./line-reader.js";
import { findMarker } from "./markers.js";
import type { Groups } from "./patterns.js";
import type { DumpRule, Rules } from "./rules.js";

/** The most text in one joined record. The lines after that are records of their own. */
export const MAX_JOINED_LENGTH = 256 * 1024;
/** A pause this long ends a dump, by our clock or by the device's. Writing a core dump to flash takes over a second. */
export const DUMP_SILENCE_MS = 2000;

export interface PastCrash {
  endMs: number | undefined;
}

export interface DumpStart {
  rules: Rules;
  rule: DumpRule;
  groups: Groups | undefined;
  /** Where in the body it was found. */
  index: number;
}

export function findDumpStart(rules: Rules, line: Line, isChosen: boolean): DumpStart | undefined {
  for (const rule of rules.dumps) {
    const found = findMarker(rule.starts, line, isChosen);
    if (found) return { rules, rule, groups: found.match.groups, index: found.match.index };
  }
  return undefined;
}

export function uptimeOf({ draft, grammar }: Line): number | undefined {
  const uptime = grammar?.isStructured ? undefined : draft.properties?.uptime_ms;
  return typeof uptime === "number" ? uptime : undefined;
}

const isJump = (fromMs: number | undefined, toMs: number | undefined): boolean =>
  fromMs !== undefined && toMs !== undefined && Math.abs(toMs - fromMs) > DUMP_SILENCE_MS;

export class Dump {
  /** Lines since its last own one. If more of it follows they were inside it, and otherwise they come after it. */
  readonly strays: Line[] = [];
  /** The records of other writers that spoke while it was printed. */
  readonly interjections: Draft[] = [];
  #rule: DumpRule;
  #rules: Rules;
  readonly #lines: string[] = [];
  readonly #raw: string[] = [];
  readonly #facts = new DumpFacts();
  #length = 0;
  #firstUptimeMs: number | undefined;
  #uptimeMs: number | undefined;
  #state: "running" | "paused" | "ended" = "running";

  constructor(
    start: DumpStart,
    private readonly first: Line,
    /** What is known of the boot that it may end. */
    private readonly inheritance: Properties,
    /** The last crash of that boot. */
    private readonly earlier: PastCrash | undefined,
  ) {
    this.#rule = start.rule;
    this.#rules = start.rules;
    this.#facts.learn(start.groups);
    this.#add(first);
  }

  get isCrash(): boolean {
    return this.#rule.level === "fatal";
  }

  get asPast(): PastCrash {
    return { endMs: this.#uptimeMs };
  }

  /** A dead kernel can go on faulting, and some wait for seconds between an oops and its panic. */
  get #isAftermath(): boolean {
    if (!this.earlier || !this.isCrash) return false;
    const sinceMs = (this.#firstUptimeMs ?? NaN) - (this.earlier.endMs ?? NaN);
    return this.#rule.isSequel || (this.#rule.isStamped && sinceMs >= 0 && sinceMs <= DUMP_SILENCE_MS);
  }

  get isComplete(): boolean {
    const count = this.#lines.length + this.interjections.length;
    return this.#state === "ended" || count >= this.#rule.maxLines || this.#length >= MAX_JOINED_LENGTH;
  }

  /** Takes a line as its own or as a stray, or is over. `start` is the dump that the line would start by itself. */
  offer(line: Line, start: DumpStart | undefined): boolean {
    if (line.sender !== this.first.sender) return !start && this.#keepStray(line);
    const { ends, pauses, resumes, continues, isStamped, maxStrays } = this.#rule;
    const uptimeMs = uptimeOf(line);
    const hasJumped = isJump(this.#uptimeMs, uptimeMs);
    if (hasJumped && (isStamped || maxStrays === 0)) return false;
    if (start && !hasJumped && this.#leadsTo(start)) return this.#become(start, line);
    if (findMarker(resumes, line) ?? findMarker(ends, line)) return this.#add(line);
    if (hasJumped) this.#state = "paused";
    const wantsStamp = isStamped && this.#uptimeMs !== undefined;
    // The kernel often faults again while it clears up after a fault.
    if (wantsStamp && this.isCrash && start?.rule.level === "fatal" && start.rules === this.#rules)
      return this.#add(line);
    const mayBeOwn = this.#state === "running" && !(wantsStamp && uptimeMs === undefined);
    if (mayBeOwn && (!continues || (findMarker(continues, line) ?? findMarker(pauses, line)))) return this.#add(line);
    return !start && this.#keepStray(line);
  }

  addBlank(): void {
    if (this.strays.length > 0) return;
    this.#lines.push("");
    this.#length++;
  }

  toDraft(): Draft {
    const { draft } = this.first;
    const level = this.#isAftermath ? "error" : this.#rule.level;
    const lines = this.#lines.slice(0, this.#lines.findLastIndex((line) => line !== "") + 1);
    const uptime = this.#firstUptimeMs !== undefined && { uptime_ms: this.#firstUptimeMs };
    const properties: Properties = {
      ...(this.isCrash && { ...this.inheritance, ...uptime }),
      ...draft.properties,
      ...this.#facts.toProperties(this.isCrash),
    };
    if (this.#raw.length > 0) properties.raw = this.#raw.join("\n");
    return {
      level: level === "info" ? draft.level : level,
      event: level === "fatal" ? "crash" : undefined,
      logger: draft.logger,
      message: (this.isCrash ? lines : lines.with(0, draft.message)).join("\n"),
      properties: Object.keys(properties).length > 0 ? properties : undefined,
    };
  }

  /** A report can turn out to be fatal, and an assertion can be the cause of the dump that follows it at once. */
  #leadsTo({ rule }: DumpStart): boolean {
    if (rule === this.#rule || this.strays.length > 0) return false;
    if (rule.level !== "fatal") return this.#rule.level === "info" && rule.level !== "info";
    return !this.isCrash || (this.#rule.ends.length === 0 && this.#rule.continues !== undefined);
  }

  #become({ rule, rules, groups }: DumpStart, line: Line): true {
    this.#rule = rule;
    this.#rules = rules;
    this.#facts.learn(groups);
    return this.#add(line);
  }

  #keepStray(line: Line): boolean {
    const isLate = this.strays.length > 0 && isJump(uptimeOf(this.strays[0]!), uptimeOf(line));
    if (isLate || this.strays.length >= this.#rule.maxStrays) return false;
    this.strays.push(line);
    return true;
  }

  #add(line: Line): true {
    for (const stray of this.strays.splice(0)) {
      const isOthers = stray.sender !== this.first.sender || (this.#rule.continues && stray.grammar?.hasLevel);
      if (isOthers) this.interjections.push(stray.draft);
      else this.#append(stray);
      if (isOthers) this.#length += stray.printed.length;
    }
    this.#append(line);
    const { ends, pauses, resumes } = this.#rule;
    // A panic handler may stamp its lines by another clock.
    if (this.#rule.isStamped || !findMarker(resumes, line)) {
      this.#uptimeMs = uptimeOf(line) ?? this.#uptimeMs;
      this.#firstUptimeMs ??= this.#uptimeMs;
    }
    this.#state = findMarker(ends, line) ? "ended" : findMarker(pauses, line) ? "paused" : "running";
    return true;
  }

  #append(line: Line): void {
    // In the middle of a dump, what looked like a prompt may be the dump's own text.
    const isFree = !line.grammar && line.sender === undefined && line !== this.first;
    const text = isFree || line.grammar?.isEscaped ? line.draft.message : line.text;
    this.#lines.push(text);
    this.#length += text.length + 1;
    const raw = line.draft.properties?.raw;
    if (typeof raw === "string") this.#raw.push(raw);
    this.#facts.read(line, this.#rules);
  }
}
