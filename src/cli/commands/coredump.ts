import { writeFile } from "node:fs/promises";
import type { Command } from "commander";
import type { CoreDump } from "../../firmware/coredump/index.js";
import { errorMessage, LogferryError, UsageError } from "../../platform/errors.js";
import type { LogRecord } from "../../record/record.js";
import { print, table, warn } from "../output.js";
import { selectRecords } from "../records.js";
import { withWhere, type WhereOptions } from "../where.js";

/** After so many of the board's records with nothing of the dump, it is taken to be cut short. */
const MAX_OTHER_RECORDS = 100;
const LIST_CRASHES = "`logferry logs --event crash --format json` shows each crash's seq and coredump.";

async function findRecord(seq: number, where: WhereOptions): Promise<LogRecord> {
  const found: LogRecord[] = [];
  for await (const records of selectRecords(where, { after: `${seq - 1}`, before: `${seq + 1}` }))
    found.push(...records);
  const record = found.findLast((it) => it.seq === seq && it.event !== "gap");
  if (record) return record;
  throw new LogferryError("NO_SUCH_RECORD", `the journal has no record ${seq}. ${LIST_CRASHES}`);
}

/** A dump that is too long for one record, or that paused, goes on in the board's next ones. */
async function addRest(dump: CoreDump, crash: LogRecord, where: WhereOptions): Promise<void> {
  const isSameBoard = ({ journal, host, source, properties }: LogRecord): boolean =>
    journal === crash.journal &&
    host === crash.host &&
    source === crash.source &&
    properties?.peer === crash.properties?.peer;
  let others = 0;
  for await (const records of selectRecords(where, { after: `${crash.seq}`, source: crash.source })) {
    for (const { event, message, properties } of records.filter(isSameBoard)) {
      if (event === "boot" || event === "crash") return;
      const count = typeof properties?.repeated === "number" ? properties.repeated : 1;
      let added = 0;
      while (added < count && dump.add(message)) added++;
      others = added > 0 ? 0 : others + 1;
      if (dump.hasEnded || others > MAX_OTHER_RECORDS) return;
    }
  }
}

async function coredump(seq: string, options: WhereOptions & { output: string }): Promise<void> {
  if (!/^[1-9]\d{0,14}$/.test(seq))
    throw new UsageError("BAD_OPTION", `"${seq}" is no record's number. ${LIST_CRASHES}`);
  if (options.url && options.url.length > 1)
    throw new UsageError("BAD_OPTION", "--url: give it once. Each gateway numbers its own records.");
  const { CoreDump } = await import("../../firmware/coredump/index.js");
  const crash = await findRecord(Number(seq), options);
  const dump = CoreDump.findIn(crash.message);
  if (!dump) throw new LogferryError("NO_CORE_DUMP", `record ${seq} holds no core dump. ${LIST_CRASHES}`);
  if (!dump.hasEnded) await addRest(dump, crash, options);
  const { bytes, problem } = dump.read();
  if (problem && problem.state !== "unchecked") {
    const mend =
      "Check the cable and the baud rate, and that no filter or redact pattern of the source touches its lines.";
    throw new LogferryError(
      "CORE_DUMP_DAMAGED",
      `the core dump in record ${seq} is ${problem.state}: it ${problem.message}. ${mend}`,
    );
  }
  if (problem) warn(`the core dump ${problem.message}, and is written unchecked.`);
  // It is the board's RAM, keys and all.
  await writeFile(options.output, bytes, { mode: 0o600 }).catch((error: unknown) => {
    throw new LogferryError(
      "CORE_DUMP_NOT_WRITTEN",
      `cannot write ${options.output}: ${errorMessage(error)}. Name another file.`,
    );
  });
  await print(table([[`wrote ${bytes.length} bytes. Open it with: ${dump.format.opener(options.output)}`]]));
}

export function addCommand(program: Command): void {
  withWhere(program.command("coredump"))
    .description("save a crash's ESP-IDF or Zephyr core dump, for the vendor's own tool")
    .argument("<seq>", "the crash record's number")
    .requiredOption("-o, --output <file>", "where to write it")
    .addHelpText("after", "\nExample:\n  logferry coredump 1042 -o crash.core")
    .action(coredump);
}
