/**
 * Records that are not on flash yet, mirrored in the run directory so that a killed agent loses none.
 * Each run is a file there and becomes one block. The newest run is open and always exists, even when
 * empty, and knows the next number. Beside it lies its voucher, an empty file whose stamp it holds.
 * While the two match, the stage is no copy and has every record, so numbering can go on from it.
 */
import { join } from "node:path";
import { attempt } from "../platform/attempt.js";
import type { Ram, RamFile } from "../platform/file-system.js";
import { textLength, type LogRecord } from "../record/record.js";
import { packRecords, unpackRecords } from "./columns.js";
import {
  addContents,
  FORMAT_VERSION,
  newerFormatError,
  NO_CONTENTS,
  thinnedHeader,
  type DropReason,
  type RunHeader,
} from "./header.js";
import { frame, frameValue, unframeAll, unpackAll } from "./packing.js";

/** A run of records in RAM. */
export interface Run {
  header: RunHeader;
  /** Its records; at least those after the number. */
  read(afterSeq: number): LogRecord[];
}

/** The first frame of a run's file. */
interface Preamble {
  version: number;
  /** The store's lasting id, to tell when the card has been swapped. */
  store: string;
  /** Empty for none. Absent in the stage of a version that had no vouchers. */
  voucher?: string;
  header: RunHeader;
}

const NAME = /^stage-\d{16}$/;
const VOUCHER_ENDING = ".voucher";
// Packing again gains little on tables of this many records.
const WELL_PACKED_RECORDS = 64;
// Small tables are merged so many records at a time. More would outlive a garbage collection.
const MERGED_RECORDS = 400;
// A frame this short is no table: it is the reason why the run before this one was dropped.
const LONGEST_REASON_BYTES = 20;

/** Holds its records packed. As objects they would outlive a garbage collection, which costs more than unpacking. */
export class StagedRun implements Run {
  textBytes = 0;
  voucher: string | undefined;
  /** False once a write of its file has failed. */
  isMirrored = true;
  isThinned = false;
  #tables: { lastSeq: number; bytes: Buffer }[] = [];

  constructor(
    public header: RunHeader,
    readonly store: string,
    readonly path: string,
  ) {}

  add(records: readonly LogRecord[], table: Buffer, textBytes = totalTextLength(records)): void {
    const last = records.at(-1);
    if (!last) return;
    this.#tables.push({ lastSeq: last.seq, bytes: table });
    this.textBytes += textBytes;
    addContents(this.header, records);
    this.header.lastSeq = Math.max(this.header.lastSeq, last.seq);
  }

  read(afterSeq = 0): LogRecord[] {
    const wanted = this.#tables.slice(this.#tables.findLastIndex(({ lastSeq }) => lastSeq <= afterSeq) + 1);
    return unpackRecords(
      wanted.map(({ bytes }) => bytes),
      this.header.journal,
    );
  }

  thin(left: LogRecord[], reason: DropReason): void {
    this.header = thinnedHeader(this.header, [], reason);
    this.isThinned = true;
    this.#tables = [];
    this.textBytes = 0;
    this.add(left, packRecords(left));
  }

  packed(): Buffer {
    const tables = this.#tables;
    if (tables.length <= 1 + this.header.count / WELL_PACKED_RECORDS)
      return Buffer.concat(tables.map(({ bytes }) => bytes));
    const merged: Buffer[] = [];
    let records: LogRecord[] = [];
    for (const table of tables) {
      for (const record of unpackRecords([table.bytes], this.header.journal)) records.push(record);
      if (records.length < MERGED_RECORDS && table !== tables.at(-1)) continue;
      merged.push(packRecords(records));
      records = [];
    }
    return Buffer.concat(merged);
  }

  fileBytes(): Buffer {
    const preamble: Preamble = {
      version: FORMAT_VERSION,
      store: this.store,
      voucher: this.voucher,
      header: this.header,
    };
    return Buffer.concat([frameValue(preamble), ...(this.header.count > 0 ? [frame(this.packed())] : [])]);
  }
}

function totalTextLength(records: readonly LogRecord[]): number {
  return records.reduce((sum, record) => sum + textLength(record), 0);
}

/** The runs in a run folder, oldest first. A run that is sealed meanwhile is left out: it is on flash. */
export function readStage(ram: Ram, folder: string): StagedRun[] {
  const names = ram.list(folder).filter((name) => NAME.test(name));
  return names.sort().flatMap((name) => {
    const path = join(folder, name);
    const [first, ...tables] = unframeAll(ram.read(path) ?? Buffer.alloc(0));
    if (!first) return [];
    const { version, store, voucher, header } = unpackAll(first)[0] as Preamble;
    if (version > FORMAT_VERSION) throw newerFormatError(path, version);
    const run = new StagedRun({ ...header, ...NO_CONTENTS, dropReason: header.dropReason ?? undefined }, store, path);
    run.voucher = voucher ?? undefined;
    for (const table of tables) {
      if (table.length <= LONGEST_REASON_BYTES) {
        run.header.dropReason = unpackAll(table)[0] as DropReason;
        continue;
      }
      const records = unpackRecords([table], header.journal);
      run.add(records, table);
      run.header.writtenAt = records.findLast((record) => !record.ownTime)?.time ?? run.header.writtenAt;
    }
    return run;
  });
}

export function isVouchedFor(ram: Ram, run: StagedRun): boolean {
  return run.voucher !== undefined && run.voucher === ram.stampOf(run.path + VOUCHER_ENDING);
}

export class Stage {
  /** Why the run directory cannot be written, while it cannot. The records are then in this process alone. */
  error: unknown;
  #file: RamFile | undefined;
  #vouchers: string[];

  constructor(
    private readonly ram: Ram,
    private readonly folder: string,
    private readonly store: string,
    /** Oldest first. The last is the open one. */
    readonly runs: StagedRun[],
  ) {
    this.#vouchers = ram.list(folder).flatMap((name) => (name.endsWith(VOUCHER_ENDING) ? join(folder, name) : []));
  }

  get open(): StagedRun {
    return this.runs.at(-1)!;
  }

  get textBytes(): number {
    return this.runs.reduce((sum, run) => sum + run.textBytes, 0);
  }

  /** Closes the open run and opens one with this header. An open run with no numbers yet is replaced. */
  begin(header: RunHeader, mirror: boolean): void {
    const run = new StagedRun(
      header,
      this.store,
      join(this.folder, `stage-${String(header.firstSeq).padStart(16, "0")}`),
    );
    const unused =
      this.runs.length > 0 && this.open.header.lastSeq < this.open.header.firstSeq ? this.runs.pop() : undefined;
    header.dropReason ??= unused?.header.dropReason;
    this.runs.push(run);
    this.close();
    if (unused && unused.path !== run.path) this.#mirror(unused, () => this.ram.remove(unused.path));
    if (mirror) this.#mirrorOpenRun();
  }

  append(records: readonly LogRecord[], textBytes: number, now: number): void {
    const table = packRecords(records);
    this.open.add(records, table, textBytes);
    this.open.header.writtenAt = now;
    this.#mirror(this.open, () => this.#file?.append(frame(table)));
  }

  /** Drops all but the given records of a closed run. */
  thin(run: StagedRun, left: LogRecord[], reason: DropReason): void {
    run.thin(left, reason);
    this.#mirror(run, () => this.ram.replace(run.path, run.fileBytes()));
  }

  /** Forgets a closed run. With a reason, the run after it will explain the hole. */
  remove(run: StagedRun, reason?: DropReason): void {
    const index = this.runs.indexOf(run);
    this.runs.splice(index, 1);
    const next = this.runs[index]!;
    this.#mirror(run, () => this.ram.remove(run.path));
    if (reason && !next.header.dropReason) {
      next.header.dropReason = reason;
      this.#mirror(next, () =>
        next === this.open ? this.#file?.append(frameValue(reason)) : this.ram.replace(next.path, next.fileBytes()),
      );
    }
    // That made room, and may have taken the last records that only this process had.
    if (!this.open.voucher) this.#mirrorOpenRun();
  }

  close(): void {
    this.#file?.close();
    this.#file = undefined;
  }

  #mirrorOpenRun(): void {
    const { open, ram } = this;
    const voucher = open.path + VOUCHER_ENDING;
    this.close();
    this.#mirror(open, () => {
      const isWhole = this.runs.every((run) => run === open || run.isMirrored);
      if (isWhole && !this.#vouchers.includes(voucher)) {
        this.#vouchers.push(voucher);
        ram.replace(voucher, Buffer.alloc(0));
      }
      open.voucher = (isWhole && ram.stampOf(voucher)) || "";
      this.#file = ram.create(open.path, open.fileBytes());
      open.isMirrored = true;
      this.error = undefined;
      this.#removeVouchers(open.voucher && voucher);
    });
  }

  #removeVouchers(spared?: string): void {
    for (const path of this.#vouchers) if (path !== spared) this.ram.remove(path);
    this.#vouchers = spared ? [spared] : [];
  }

  #mirror(run: StagedRun, write: () => void): void {
    try {
      write();
    } catch (error) {
      this.error = error;
      run.isMirrored = false;
      // A later frame would lie unread behind a torn one.
      if (run === this.open) this.close();
      this.open.voucher = "";
      attempt(() => this.#removeVouchers());
    }
  }
}
