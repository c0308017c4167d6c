/**
 * A source's `fold_repeats`. Of a run of like records the first passes at once. The others are counted, and the last of
 * them then stands for all, with the property `repeated`. An event is never folded, and ends every run.
 */
import { valueToJson } from "../record/json.js";
import { withProperties } from "../record/properties.js";
import type { Draft } from "../record/record.js";

/** The device's own stamps and numbering, in which like lines differ. */
const STAMPS = new Set(["uptime_ms", "device_time", "host_time", "unix_time", "ticks", "kernel_seq"]);
/** Each sender has a run of its own. Beyond this many, the oldest run ends. */
const MAX_RUNS = 64;

interface Run {
  last: Draft;
  repeats: number;
  endsAt: number;
}

const repeatsIn = new WeakMap<Draft, number>();

/** How many of the device's records a draft stands for. */
export function recordsIn(draft: Draft): number {
  return repeatsIn.get(draft) ?? 1;
}

function countOf({ last, repeats }: Run): Draft[] {
  if (repeats === 0) return [];
  const draft = withProperties(last, { repeated: repeats });
  repeatsIn.set(draft, repeats);
  return [draft];
}

function unstamped({ properties = {} }: Draft): string {
  return valueToJson(Object.entries(properties).filter(([key]) => !STAMPS.has(key)));
}

function isRepeat(a: Draft, b: Draft): boolean {
  if (a.message !== b.message || a.level !== b.level || a.logger !== b.logger) return false;
  if (a.template !== b.template || a.exception !== b.exception || a.boot !== b.boot) return false;
  return a.host === b.host && a.source === b.source && unstamped(a) === unstamped(b);
}

/** It has no clock: times are the caller's. */
export class RepeatFolder {
  /** Records that were counted and not passed on. */
  folded = 0;
  readonly #runs = new Map<unknown, Run>();

  constructor(private readonly windowMs: number) {}

  /** When `expire` next has a count to give. */
  get dueAt(): number {
    return Math.min(...[...this.#runs.values()].map((run) => (run.repeats > 0 ? run.endsAt : Infinity)));
  }

  /** With `bySender`, the property `peer` is ours and tells the senders apart. */
  fold(drafts: readonly Draft[], now: number, bySender = false): Draft[] {
    const passed = this.expire(now);
    for (const draft of drafts) {
      // A relayed record has an identity, and its sender has been told that it is stored.
      if (draft.event || draft.origin) {
        passed.push(...this.flush(), draft);
        continue;
      }
      const sender = bySender ? draft.properties?.peer : undefined;
      const run = this.#runs.get(sender);
      if (run && isRepeat(run.last, draft)) {
        run.last = draft;
        run.repeats++;
        this.folded++;
        continue;
      }
      if (run ?? this.#runs.size >= MAX_RUNS) passed.push(...this.#end(run ? sender : this.#runs.keys().next().value));
      this.#runs.set(sender, { last: draft, repeats: 0, endsAt: now + this.windowMs });
      passed.push(draft);
    }
    return passed;
  }

  /** The counts of the runs whose time is up. One that had repeats goes on for another window. */
  expire(now: number): Draft[] {
    const counts: Draft[] = [];
    for (const [sender, run] of this.#runs) {
      if (run.endsAt > now) continue;
      counts.push(...countOf(run));
      run.endsAt += this.windowMs;
      if (run.repeats === 0 || run.endsAt <= now) this.#runs.delete(sender);
      run.repeats = 0;
    }
    return counts;
  }

  /** The records that `flush` would give now. */
  peek(): Draft[] {
    return [...this.#runs.values()].flatMap(countOf);
  }

  flush(): Draft[] {
    const counts = this.peek();
    this.#runs.clear();
    return counts;
  }

  #end(sender: unknown): Draft[] {
    const counts = countOf(this.#runs.get(sender)!);
    this.#runs.delete(sender);
    return counts;
  }
}
