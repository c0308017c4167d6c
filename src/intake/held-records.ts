/**
 * Lines that have been read but wait for the rest of their record, such as half a crash dump, are kept in the run
 * directory. After a kill, the next run stores them. They are removed only after they have been stored.
 */
import { createHash } from "node:crypto";
import { join } from "node:path";
import { frameValue, unframeValue } from "../journal/packing.js";
import { attempt } from "../platform/attempt.js";
import type { Ram } from "../platform/file-system.js";
import type { Draft } from "../record/record.js";

type SaveHeld = (drafts: readonly Draft[]) => void;

export class HeldRecords {
  readonly #prefix: string;
  #streams = 0;

  constructor(
    private readonly ram: Ram,
    private readonly runFolder: string,
    source: string,
    /** Counts of repeats are kept apart, since they have been through the decoder and the filters. */
    kind: "held" | "repeats" = "held",
  ) {
    this.#prefix = `${kind}-${createHash("sha256").update(source).digest("hex").slice(0, 16)}-`;
  }

  recover(store: (drafts: Draft[]) => void): void {
    for (const name of this.ram.list(this.runFolder).filter((name) => name.startsWith(this.#prefix))) {
      const path = join(this.runFolder, name);
      const drafts = name.endsWith("~") ? undefined : attempt(() => unframeValue<Draft[]>(this.ram.read(path)));
      if (drafts) store(drafts.map(restore));
      this.ram.remove(path);
    }
  }

  /** The place for one stream's drafts. */
  open(): SaveHeld {
    const path = join(this.runFolder, `${this.#prefix}${this.#streams++}`);
    let exists = false;
    return (drafts) => {
      try {
        if (drafts.length > 0) this.ram.replace(path, frameValue(drafts));
        else if (exists) this.ram.remove(path);
        exists = drafts.length > 0;
      } catch {
        // The stage reports a full run directory.
      }
    };
  }
}

function restore(unpacked: Draft): Draft {
  // Packing turns an absent field into null.
  const fields = Object.entries(unpacked).filter(([, value]) => value !== null);
  const draft: Draft = { level: unpacked.level, message: unpacked.message, ...Object.fromEntries(fields) };
  return draft.event === "crash" ? { ...draft, properties: { ...draft.properties, interrupted: true } } : draft;
}
