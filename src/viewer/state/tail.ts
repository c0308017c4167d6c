/**
 * A window on the journal: an unbroken run of the matching records. It has a bound, and what slides out of it is
 * fetched again when wanted. So a pause needs no buffer, and nothing is dropped however long it lasts.
 */
import { describeFailure, fetchRows, followRows, readRows, Refusal, request, rest, type Parameters } from "./api.js";
import { Observable } from "./observable.js";
import type { Filters } from "./place.js";
import type { Row } from "./wire.js";

const PAGE_ROWS = 300;
const MAX_PAUSED_ROWS = 5 * PAGE_ROWS;
/** Text that changes faster than this cannot be read anyway. */
const DRAW_EVERY_MS = 100;
const RETRY_MS = 2000;

export class Tail extends Observable {
  rows: Row[] = [];
  /** `scrolled` is a pause that ends when the reader scrolls back down to the newest record. */
  mode: "live" | "scrolled" | "paused";
  hasLoaded = false;
  hasOlder = false;
  isPaging = false;
  problem: { text: string; parameter?: string; isFinal: boolean } | undefined;
  /** How many rows the last drawing added. */
  burst = 0;
  /** The newest of what came since the last drawing. A pause forgets it, and so stops on exactly what was seen. */
  #unseen: Row[] = [];
  #work = new AbortController();

  constructor(
    readonly filters: Filters,
    readonly at: number | undefined,
  ) {
    super();
    this.mode = at === undefined && !filters.until ? "live" : "paused";
  }

  /** Gives the function that stops it. */
  start(): () => void {
    const restart = (): void => void (this.mode === "live" && this.resume());
    document.addEventListener("visibilitychange", restart);
    if (this.mode === "live") this.resume();
    else void this.#page((signal) => this.#open(signal));
    return () => {
      document.removeEventListener("visibilitychange", restart);
      this.#work.abort();
    };
  }

  pause(mode: "scrolled" | "paused" = "paused"): void {
    if (this.mode === "paused" || this.mode === mode || !this.hasLoaded) return;
    this.#interrupt();
    this.mode = mode;
    this.problem = undefined;
    this.changed();
  }

  resume(): void {
    this.mode = "live";
    void this.#stayLive(this.#interrupt());
    this.changed();
  }

  loadOlder(): Promise<void> {
    this.pause("scrolled");
    return this.#page(async (signal) => {
      const older = await this.#fetch({ before: this.rows[0]?.seq, n: PAGE_ROWS }, signal);
      this.hasOlder = older.length === PAGE_ROWS;
      this.rows = [...older, ...this.rows].slice(0, MAX_PAUSED_ROWS);
    });
  }

  loadNewer(): Promise<void> {
    return this.#page(async (signal) => {
      const newer = await this.#fetch({ after: this.rows.at(-1)?.seq, limit: PAGE_ROWS }, signal);
      this.#append(newer, MAX_PAUSED_ROWS);
      if (newer.length < PAGE_ROWS && this.mode === "scrolled") this.resume();
    });
  }

  #fetch(parameters: Parameters, signal: AbortSignal): Promise<Row[]> {
    return fetchRows({ ...this.filters, ...parameters }, signal);
  }

  #interrupt(): AbortSignal {
    this.#work.abort();
    this.#work = new AbortController();
    this.isPaging = false;
    this.#unseen = [];
    return this.#work.signal;
  }

  #append(rows: Row[], limit: number): void {
    this.hasOlder ||= this.rows.length + rows.length > limit;
    this.rows = this.rows.concat(rows).slice(-limit);
  }

  #fail(error: unknown): void {
    const refusal = error instanceof Refusal ? error : undefined;
    const isFinal = this.mode !== "live" || Boolean(refusal?.isFinal);
    this.problem = { text: describeFailure(error), parameter: refusal?.parameter, isFinal };
  }

  async #page(load: (signal: AbortSignal) => Promise<void>): Promise<void> {
    if (this.isPaging || this.mode === "live") return;
    const { signal } = this.#work;
    this.isPaging = true;
    this.problem = undefined;
    this.changed();
    await load(signal).catch((error) => signal.aborted || this.#fail(error));
    if (!signal.aborted) this.isPaging = false;
    this.changed();
  }

  async #open(signal: AbortSignal): Promise<void> {
    const { at } = this;
    const older = await this.#fetch({ before: at, n: PAGE_ROWS }, signal);
    // Not `at - 1`: a gap bears the number of the last record that it lost, and would be cut down to that one.
    const newer = at === undefined ? [] : await this.#fetch({ after: older.at(-1)?.seq, limit: PAGE_ROWS }, signal);
    this.rows = [...older, ...newer];
    this.hasOlder = older.length === PAGE_ROWS;
    this.hasLoaded = true;
  }

  async #stayLive(signal: AbortSignal): Promise<void> {
    for (await rest(0, signal); !signal.aborted; await rest(RETRY_MS, signal)) {
      try {
        await this.#follow(await this.#catchUp(signal), signal);
      } catch (error) {
        if (signal.aborted) return;
        this.#fail(error);
        this.changed();
        if (this.problem?.isFinal) return;
      }
    }
  }

  /** Brings the window to the end of the journal, and gives the number to follow from. */
  async #catchUp(signal: AbortSignal): Promise<number> {
    const last = this.rows.at(-1);
    const range = { after: last?.seq, after_journal: last?.journal, n: PAGE_ROWS };
    const response = await request("logs", { ...this.filters, ...range }, signal);
    const newest = await readRows(response);
    if (last && last.seq !== Number(response.headers.get("logferry-after"))) {
      // The store was replaced or restored, and does not have all that is on show.
      this.rows = [];
      return this.#catchUp(signal);
    }
    // A full page may not join up with what is shown, so it takes its place.
    if (!last || newest.length === PAGE_ROWS) {
      this.rows = newest;
      this.hasOlder = newest.length === PAGE_ROWS;
    } else this.#append(newest, PAGE_ROWS);
    this.hasLoaded = true;
    this.problem = undefined;
    this.burst = 0;
    this.changed();
    return Math.max(Number(response.headers.get("logferry-last-seq")), newest.at(-1)?.seq ?? 0);
  }

  async #follow(after: number, signal: AbortSignal): Promise<void> {
    for await (const rows of followRows({ ...this.filters, after }, signal)) {
      signal.throwIfAborted();
      if (rows.some((row) => row.event === "clock")) {
        // The gateway has re-dated what is on show.
        this.rows = [];
        return this.resume();
      }
      if (this.#unseen.length === 0) setTimeout(() => this.#showUnseen(), DRAW_EVERY_MS);
      this.#unseen = this.#unseen.concat(rows).slice(-PAGE_ROWS);
    }
  }

  #showUnseen(): void {
    if (this.#unseen.length === 0) return;
    this.burst = this.#unseen.length;
    this.#append(this.#unseen, PAGE_ROWS);
    this.hasOlder ||= this.burst === PAGE_ROWS;
    this.#unseen = [];
    this.changed();
  }
}
