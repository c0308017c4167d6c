/** Keeps the newest records in memory, for a program that embeds the agent. */
import { integer, orDefault } from "../config/options.js";
import { batchOptions } from "../delivery/options.js";
import { defineTarget, type Target } from "../delivery/target.js";
import { DEFAULT_LAYOUT, layoutOption } from "../layout/structured/option.js";
import type { LogRecord } from "../record/record.js";

interface MemoryTarget extends Target {
  /** Oldest first. */
  readonly records: readonly LogRecord[];
  /** The same records, through the layout. */
  readonly lines: readonly string[];
  clear(): void;
}

export const memoryTarget = defineTarget({
  type: "memory",
  get options() {
    return {
      layout: orDefault(layoutOption("How a record looks in `lines`."), DEFAULT_LAYOUT),
      max_records: orDefault(integer("How many of the newest records to keep.", 1, 1_000_000), 1000),
      batch: batchOptions("0"),
    };
  },
  describe: ({ max_records }) => `keep the last ${max_records} records in memory`,
  create({ layout, max_records }): MemoryTarget {
    const records: LogRecord[] = [];
    const lines: string[] = [];
    return {
      records,
      lines,
      clear: () => void (records.length = lines.length = 0),
      async write(batch) {
        for (const line of batch.map((record) => layout.render(record))) lines.push(line);
        for (const record of batch) records.push(record);
        for (const list of [records, lines]) list.splice(0, list.length - max_records);
      },
    };
  },
});
