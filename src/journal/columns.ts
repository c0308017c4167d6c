/** Packs records by column: like values stand together, which packs faster and compresses better. */
import { LEVEL_RANK, LEVELS } from "../record/level.js";
import type { LogRecord, Origin, Properties } from "../record/record.js";
import { pack, unpackAll } from "./packing.js";

/** One value for each record, or a single value that all of them share. */
type Column<T> = T | (T | null)[];
type Field = Exclude<keyof LogRecord, "journal" | "seq" | "time" | "level" | "message">;

type Table = { [Name in Field]?: Column<NonNullable<LogRecord[Name]>> } & {
  count: number;
  seq: number;
  seqStep: Column<number>;
  time: number;
  timeStep: Column<number>;
  level: Column<number>;
  /** In place of `properties`, when no record has more than this one number. */
  numberKey?: string;
  numbers?: Column<number>;
  lines?: string;
  message?: string[];
};

function column<T>(records: readonly LogRecord[], read: (record: LogRecord, index: number) => T): T | T[] {
  const first = read(records[0]!, 0);
  for (let index = 1; index < records.length; index++) {
    if (read(records[index]!, index) !== first) return records.map(read);
  }
  return first;
}

function cell<T>(values: Column<T> | undefined, index: number): T | undefined {
  return (Array.isArray(values) ? (values[index] as T | null) : values) ?? undefined;
}

/** Most devices' lines have one property, their uptime. A map for each would be half the cost of packing. */
function loneNumbers(records: readonly LogRecord[]): Pick<Table, "numberKey" | "numbers"> | undefined {
  let numberKey: string | undefined;
  const numbers: (number | null)[] = [];
  for (const { properties } of records) {
    let number: number | null = null;
    for (const key in properties) {
      const value = properties[key];
      if (key !== (numberKey ??= key) || typeof value !== "number") return undefined;
      number = value;
    }
    numbers.push(number);
  }
  return numberKey === undefined || records.length === 1 ? undefined : { numberKey, numbers };
}

function propertiesAt({ properties, numberKey, numbers }: Table, index: number): Properties | undefined {
  const number = cell(numbers, index);
  if (number === undefined) return cell(properties, index);
  // A computed key takes several times as long.
  return numberKey === "uptime_ms" ? { uptime_ms: number } : { [numberKey!]: number };
}

export function packRecords(records: readonly LogRecord[]): Buffer {
  const [first] = records;
  if (!first) return Buffer.alloc(0);
  const messages = records.map((record) => record.message);
  const table: Record<string, unknown> = {
    count: records.length,
    seq: first.seq,
    seqStep: column(records, (record, index) => (index ? record.seq - records[index - 1]!.seq : 1)),
    time: first.time,
    timeStep: column(records, (record, index) => (index ? record.time - records[index - 1]!.time : 0)),
    level: column(records, (record) => LEVEL_RANK[record.level]),
    host: column(records, (record) => record.host),
    source: column(records, (record) => record.source),
    logger: column(records, (record) => record.logger),
  };
  const optional = {
    ...(loneNumbers(records) ?? { properties: column(records, (record) => record.properties) }),
    template: column(records, (record) => record.template),
    exception: column(records, (record) => record.exception),
    boot: column(records, (record) => record.boot),
    event: column(records, (record) => record.event),
    origin: column(records, (record) => record.origin),
    ownTime: column(records, (record) => record.ownTime),
  };
  for (const [name, values] of Object.entries(optional)) if (values !== undefined) table[name] = values;
  // One long string is far cheaper to pack than many short ones, and zcat shows it as lines.
  if (messages.some((message) => message.includes("\n"))) table.message = messages;
  else table.lines = messages.join("\n");
  return pack(table);
}

/** Each piece holds one or more packed tables, back to back. */
export function unpackRecords(pieces: readonly Uint8Array[], journal: string): LogRecord[] {
  const records: LogRecord[] = [];
  for (const table of pieces.flatMap(unpackAll) as Table[]) {
    const messages = table.message ?? table.lines!.split("\n");
    let seq = table.seq - 1;
    let time = table.time;
    for (let index = 0; index < table.count; index++) {
      seq += cell(table.seqStep, index)!;
      time += cell(table.timeStep, index)!;
      records.push({
        time,
        host: cell(table.host, index)!,
        journal,
        seq,
        source: cell(table.source, index)!,
        level: LEVELS[cell(table.level, index)!]!,
        logger: cell(table.logger, index)!,
        message: messages[index]!,
        properties: propertiesAt(table, index),
        template: cell(table.template, index),
        exception: cell(table.exception, index),
        boot: cell(table.boot, index),
        event: cell(table.event, index),
        origin: cell(table.origin, index),
        ownTime: cell(table.ownTime, index),
      });
    }
  }
  return records;
}

/** A table holds no journal id, so a record that goes into another journal's takes its identity along. */
export function originOf({ origin, journal, seq }: LogRecord): Origin {
  return origin ?? { journal, seq };
}
