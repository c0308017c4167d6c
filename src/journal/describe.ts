import { errorMessage } from "../platform/errors.js";
import type { Damage } from "./damage.js";
import type { JournalOptions } from "./options.js";
import type { Sealer } from "./sealer.js";
import type { Stage } from "./stage.js";
import type { StoreStatus } from "./status.js";

export function describeStore(
  { options, storeId, damage }: { options: JournalOptions; storeId: string; damage: Damage },
  stage: Stage,
  sealer: Sealer,
  runningMs: number,
): StoreStatus {
  const { store, flash } = sealer;
  const runningDays = Math.max(runningMs, options.syncEveryMs) / 86_400_000;
  const stageError = stage.error ? `cannot write ${options.runFolder}: ${errorMessage(stage.error)}` : undefined;
  const damageError =
    damage.lost > 0
      ? `${damage.lost} stored records are damaged or missing. \`logferry verify\` lists them. Unless a backup was restored, check the card.`
      : undefined;
  const otherwise = sealer.isBudgetSpent ? "budget_spent" : damageError ? "damaged" : "ok";
  return {
    state: flash.is === "ok" ? otherwise : flash.is,
    id: storeId,
    journal: stage.open.header.journal,
    bytes: store.bytes,
    max_bytes: options.maxBytes,
    segments: store.segments.length,
    last_seq: stage.open.header.lastSeq,
    staged: stage.runs.reduce((sum, run) => sum + run.header.count, 0),
    written: sealer.written,
    dropped: sealer.dropped,
    damaged: damage.lost,
    written_bytes: store.writtenBytes,
    written_bytes_today: sealer.writtenToday.bytes,
    written_bytes_per_day: Math.round(store.writtenBytes / runningDays),
    write_budget: options.budgetBytesPerDay,
    last_error: flash.is === "failing" ? flash.error : (stageError ?? damageError),
  };
}
