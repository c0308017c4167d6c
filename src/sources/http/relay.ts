/** Stores batches from other agents, each record once. A batch counts as taken only when it is on flash. */
import { LogferryError } from "../../platform/errors.js";
import type { Draft, Origin } from "../../record/record.js";
import type { SourceContext } from "../source.js";
import { Seen, type SeenRanges } from "./seen.js";

/** What is saved lags by about this many records. The rest is read back from the journal at the start. */
const SAVE_AFTER_RECORDS = 20_000;

interface Relay {
  /** Resolves with how many were new. Rejects when they cannot be stored, and the sender should try again. */
  take(drafts: readonly Draft[]): Promise<number>;
  close(): void;
}

/**
 * A gap has the number of the last record that it stands for. That record may have come ahead of the
 * others, so gaps are remembered apart.
 */
function identityOf({ origin, event, properties }: Draft): Origin | undefined {
  const isHole = origin && event === "gap" && properties?.last === origin.seq;
  return isHole ? { journal: `${origin.journal} gaps`, seq: origin.seq } : origin;
}

export async function openRelay(context: SourceContext): Promise<Relay> {
  const slot = context.saved<{ seq: number; ranges: SeenRanges }>("seen");
  const saved = slot.get();
  const seen = new Seen(saved?.ranges);
  const remember = (drafts: readonly Draft[]): void => {
    for (const identity of drafts.map(identityOf)) if (identity) seen.add(identity);
  };
  /** A sender can give up records that had all arrived, when only their acknowledgement was lost. */
  const isFalseAlarm = ({ origin, event, properties }: Draft): boolean =>
    event === "gap" &&
    properties?.last === origin!.seq &&
    typeof properties.first === "number" &&
    seen.has(origin!, properties.first);
  for await (const records of context.storedAfter(saved?.seq ?? 0)) remember(records);
  /** The batches on their way to flash, by journal. A repeat waits for the outcome of its first copy. */
  const storing = new Map<string, Promise<unknown>>();
  let savedSeq = saved?.seq ?? 0;
  const save = (): void => {
    savedSeq = context.lastSeq();
    slot.set({ seq: savedSeq, ranges: seen.toSaved() });
  };

  const store = async (drafts: readonly Draft[]): Promise<number> => {
    const trouble = context.storeTrouble();
    if (trouble) throw new LogferryError("STORE_NOT_SEALED", `cannot store: ${trouble}`);
    const inBatch = new Seen();
    const fresh = drafts.filter((draft) => {
      const identity = identityOf(draft);
      if (!identity) return true;
      if (seen.has(identity) || inBatch.has(identity) || isFalseAlarm(draft)) return false;
      inBatch.add(identity);
      return true;
    });
    context.pushDrafts(fresh);
    // Repeats too: after a kill, their first copies can be in the stage alone.
    await context.sync();
    remember(fresh);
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
