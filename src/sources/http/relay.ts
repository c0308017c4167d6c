/** Stores batches from other agents, each record once. A batch counts as taken only when it is on flash. */
import { LogferryError } from "../../platform/errors.js";
import { textLength, type Draft, type Origin } from "../../record/record.js";
import type { SourceContext } from "../source.js";
import { Seen, type SeenRanges } from "./seen.js";

/** What is saved lags by about this many records. The rest is read back from the journal at the start. */
const SAVE_AFTER_RECORDS = 20_000;
/** With nothing saved, the start reads back no more than this. Older records are then at risk of a repeat. */
const REBUILD_RECORDS = 500_000;
/** A batch is sealed in parts of this much text, since the stage would drop what is beyond its bound. */
const PART_BYTES = 2 * 1024 * 1024;
const MAX_HOST_LENGTH = 255;

interface Relay {
  /** Resolves with how many were new. Rejects when they cannot be stored, and the sender should try again. */
  take(drafts: readonly Draft[]): Promise<number>;
  close(): void;
}

/** Clones of one image that run a released version number their records alike, and differ only in their host. */
function senderOf({ origin, host = "" }: Draft): string | undefined {
  return origin && `${origin.journal} ${host.slice(0, MAX_HOST_LENGTH)}`;
}

/**
 * A gap has the number of the last record that it stands for. That record may have come ahead of the
 * others, so gaps are remembered apart.
 */
function identityOf(draft: Draft): Origin | undefined {
  const { origin, event, properties } = draft;
  const isHole = origin && event === "gap" && properties?.last === origin.seq;
  return origin && { journal: `${isHole ? "gaps " : ""}${senderOf(draft)}`, seq: origin.seq };
}

function* partsOf(drafts: readonly Draft[]): Generator<Draft[]> {
  let part: Draft[] = [];
  let bytes = 0;
  for (const draft of drafts) {
    const length = textLength(draft);
    if (bytes + length > PART_BYTES && part.length > 0) {
      yield part;
      [part, bytes] = [[], 0];
    }
    part.push(draft);
    bytes += length;
  }
  yield part;
}

export async function openRelay(context: SourceContext): Promise<Relay> {
  // What was saved under this key knows no hosts, and would pass over a clone's records.
  const withoutHosts = context.saved("seen");
  if (withoutHosts.get()) withoutHosts.set(undefined);
  const slot = context.saved<{ seq: number; ranges: SeenRanges }>("seen-by-host");
  const saved = slot.get();
  const seen = new Seen(saved?.ranges);
  const remember = (drafts: readonly Draft[]): void => {
    for (const identity of drafts.map(identityOf)) if (identity) seen.add(identity);
  };
  /** A sender can give up records that had all arrived, when only their acknowledgement was lost. */
  const isFalseAlarm = (draft: Draft): boolean => {
    const { first, last } = draft.properties ?? {};
    const { seq } = draft.origin!;
    const isHole = draft.event === "gap" && last === seq && typeof first === "number";
    return isHole && seen.has({ journal: senderOf(draft)!, seq }, first);
  };
  const unsaved = saved ? context.storedAfter(saved.seq) : context.storedAfter(0, REBUILD_RECORDS);
  for await (const records of unsaved) remember(records);
  /** The batches on their way to flash, by journal. A repeat waits for the outcome of its first copy. */
  const storing = new Map<string, Promise<unknown>>();
  let savedSeq = saved?.seq ?? 0;
  /** Where each part began that could not be sealed. It may be sealed yet, and its sender will try again. */
  const inDoubt = new Set<number>();
  const settleDoubts = async (): Promise<void> => {
    const [starts, lastSeq] = [[...inDoubt], context.lastSeq()];
    await context.sync();
    for await (const records of context.storedAfter(Math.min(...starts)))
      remember(records.filter(({ seq }) => seq <= lastSeq));
    for (const seq of starts) inDoubt.delete(seq);
  };
  const save = (): void => {
    savedSeq = Math.min(context.lastSeq(), ...inDoubt);
    slot.set({ seq: savedSeq, ranges: seen.toSaved() });
  };

  const store = async (drafts: readonly Draft[]): Promise<number> => {
    const trouble = context.storeTrouble();
    if (trouble) throw new LogferryError("STORE_NOT_SEALED", `cannot store: ${trouble}`);
    if (inDoubt.size > 0) await settleDoubts();
    const inBatch = new Seen();
    const fresh = drafts.filter((draft) => {
      const identity = identityOf(draft);
      if (!identity) return true;
      if (seen.has(identity) || inBatch.has(identity) || isFalseAlarm(draft)) return false;
      inBatch.add(identity);
      return true;
    });
    for (const part of partsOf(fresh)) {
      const seqBefore = context.lastSeq();
      context.pushDrafts(part);
      // Repeats too: after a kill, their first copies can be in the stage alone.
      await context.sync().catch((error) => {
        inDoubt.add(seqBefore);
        throw error;
      });
      remember(part);
    }
    return fresh.length;
  };

  return {
    async take(drafts) {
      const journals = [...new Set(drafts.map((draft) => draft.origin?.journal ?? ""))];
      await context.ready();
      while (journals.some((journal) => journal && storing.has(journal)))
        await Promise.allSettled(journals.map((journal) => storing.get(journal) ?? Promise.resolve()));
      const stored = store(drafts).finally(() => journals.forEach((journal) => storing.delete(journal)));
      for (const journal of journals) storing.set(journal, stored);
      const count = await stored;
      if (storing.size === 0 && context.lastSeq() - savedSeq > SAVE_AFTER_RECORDS + seen.rangeCount) save();
      return count;
    },
    close: () => (storing.size === 0 ? save() : undefined),
  };
}
