/** One target's route: the rules, then its own `when`, `limit`, `around` and `properties`. None of them hides a gap. */
import { holeRecord, isHole, type Hole } from "../record/gap.js";
import { isErrorLevel } from "../record/level.js";
import { textLength, type LogRecord } from "../record/record.js";
import type { Route } from "./route.js";
import type { RouteOptions } from "./rule-options.js";
import type { Selection } from "./rules.js";

const LIMIT_REASON = "limit";
const MAX_CONTEXT_LENGTH = 4 * 1024 * 1024;
const NOTHING: readonly LogRecord[] = [];

export class TargetRoute implements Route {
  #window = { openedAt: -Infinity, count: 0 };
  /** Surplus since the window's first gap went. It waits for the next window, or gaps would flood in its place. */
  #withheld: Hole | undefined;
  /** Passed over, and near enough to go with an error. */
  readonly #context: LogRecord[] = [];
  #contextLength = 0;

  constructor(
    /** A reload changes the selection under a running target. */
    readonly rules: { selection: Selection } & Pick<Route, "horizon">,
    private readonly options: RouteOptions,
  ) {}

  get withheld(): number {
    return this.#withheld?.properties.lost ?? 0;
  }

  fork(): TargetRoute {
    return new TargetRoute(this.rules, this.options);
  }

  async rewind(seq: number, readAgain: (first: number, last: number) => AsyncIterable<LogRecord[]>): Promise<Route> {
    const fresh = this.fork();
    if (this.#withheld && this.#withheld.seq <= seq) fresh.#withheld = this.#withheld;
    const held = this.#context.map((record) => record.seq).filter((heldSeq) => heldSeq <= seq);
    const isHeld = new Set(held);
    for await (const records of held.length > 0 ? readAgain(held[0]!, held.at(-1)!) : [])
      for (const record of records) if (isHeld.has(record.seq) && !isHole(record)) fresh.passOver(record);
    return fresh;
  }

  horizon(): number | Promise<number> {
    return this.rules.horizon?.() ?? Infinity;
  }

  accepts(record: LogRecord): boolean {
    const { selection } = this.rules;
    if (record.event === "gap" && selection.concerns(record)) return true;
    return selection.has(record) && (this.options.when?.(record) ?? true);
  }

  passOver(record: LogRecord): void {
    if (!this.options.around) return;
    this.#context.push(record);
    this.#contextLength += textLength(record);
    this.#forgetBefore(record.seq + 1);
  }

  shape(record: LogRecord, newestUnsent?: LogRecord): LogRecord | undefined {
    const surplus = this.options.limit && record.event !== "gap" ? this.#countAgainstLimit(record.time) : 0;
    if (surplus <= 0) return this.#addProperties(record);
    const isFirstGap = !this.#withheld && (surplus === 1 || newestUnsent?.properties?.reason === LIMIT_REASON);
    const { lost = 0, first = record.seq } = (!isFirstGap && this.#withheld?.properties) || {};
    const gap = holeRecord({ reason: LIMIT_REASON, lost: lost + 1, first, last: record.seq }, record);
    if (isFirstGap) return gap;
    this.#withheld = gap;
    return undefined;
  }

  takeEarlier(shaped: LogRecord): readonly LogRecord[] {
    const needsContext = this.#context.length > 0 && isErrorLevel(shaped.level);
    if ((!this.#withheld && !needsContext) || isHole(shaped)) return NOTHING;
    const earlier: LogRecord[] = this.#withheld ? [this.#withheld] : [];
    this.#withheld = undefined;
    if (!needsContext) return earlier;
    this.#forgetBefore(shaped.seq);
    this.#contextLength = 0;
    return [...earlier, ...this.#context.splice(0).map((record) => this.#addProperties(record))];
  }

  /** Gives how far beyond the limit the record is. A clock that steps back opens a window too. */
  #countAgainstLimit(time: number): number {
    const { count, intervalMs } = this.options.limit!;
    if (Math.abs(time - this.#window.openedAt) > intervalMs) this.#window = { openedAt: time, count: 0 };
    return ++this.#window.count - count;
  }

  #forgetBefore(errorSeq: number): void {
    const context = this.#context;
    while (context[0] && (context[0].seq < errorSeq - this.options.around! || this.#contextLength > MAX_CONTEXT_LENGTH))
      this.#contextLength -= textLength(context.shift()!);
  }

  /** The record's own properties win: context must not overwrite what a device said. */
  #addProperties(record: LogRecord): LogRecord {
    if (!this.options.properties) return record;
    const added = Object.entries(this.options.properties)
      .filter(([name]) => !Object.hasOwn(record.properties ?? {}, name))
      .map(([name, render]) => [name, render(record)])
      .filter(([, value]) => value !== "");
    return { ...record, properties: { ...record.properties, ...Object.fromEntries(added) } };
  }
}
