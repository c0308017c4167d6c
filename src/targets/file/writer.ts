/**
 * Writes batches to text files: one write for each file, unless the file rolls in between.
 * A batch that fails part-way is tried again by delivery, and the lines that are already written are not doubled.
 */
import { lstat, rename, rm, writeFile } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { TargetError, type Target, type TargetContext } from "../../delivery/target.js";
import { DAY_MS, isPlainlyUnset } from "../../platform/clock.js";
import { errorCode, errorMessage } from "../../platform/errors.js";
import { FILE_MODE } from "../../platform/file-system.js";
import type { LogRecord } from "../../record/record.js";
import { ENCODINGS, LINE_ENDINGS, type Encoding } from "../text-encoding.js";
import { textFormat, type TextFormat } from "../text-options.js";
import { Archiver } from "./archiver.js";
import { endsWith, makeFolderFor, statIfThere, unlessAbsent } from "./disk.js";
import { inTurn, type KnownFile } from "./known-files.js";
import { recoverMove } from "./move.js";
import { OpenFiles } from "./open-files.js";
import type { FileOptions } from "./options.js";
import { Outputs } from "./outputs.js";
import { PERIODS } from "./periods.js";

interface Line {
  record: LogRecord;
  path: string;
  text: string;
  isWritten: boolean;
}

/** A file that is not written for this long, or falls out of this many, counts as finished and gets its footer. */
const FINISHED_AFTER_MS = 2 * DAY_MS;
const MAX_UNFINISHED_FILES = 1000;

const MENDS: Record<string, string> = {
  EACCES: "permission denied. Give the folder to the agent's user, or choose another path",
  EROFS: "the file system is read-only. Choose another path; under systemd, add the folder to ReadWritePaths",
  ENOSPC: "the disk is full. Make room, or set archive.max_files",
  ENOENT: "its folder does not exist. Create it, or set create_dirs",
  EISDIR: "it is a folder. Remove it, or choose another path",
  ENOTDIR: "a part of its path is a file. Remove that, or choose another path",
};

export class FileWriter implements Target {
  readonly #format: TextFormat;
  readonly #encoding: Encoding;
  readonly #lineEnding: string;
  readonly #files: OpenFiles;
  readonly #outputs: Outputs;
  readonly #archiver: Archiver;
  /** The files in use, with the moment of their last write, oldest first. */
  readonly #unfinished = new Map<string, number>();
  /** The lines of batches that will come again. Counters and guids in them keep their values. */
  readonly #unacknowledged = new WeakMap<LogRecord, Line>();
  #working: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly options: FileOptions,
    private readonly context: TargetContext,
  ) {
    this.#format = textFormat(options, context);
    this.#encoding = ENCODINGS[options.encoding];
    this.#lineEnding = LINE_ENDINGS[options.line_ending];
    this.#files = new OpenFiles(options.max_open_files, options.create_dirs);
    this.#outputs = new Outputs(context);
    this.#outputs.add(options.path.foreseenOutput());
    this.#archiver = new Archiver(options.path, options.archive, context.clock, this.#outputs);
  }

  write(records: readonly LogRecord[], signal: AbortSignal): Promise<void> {
    return this.#afterEarlierWork(() => this.#write(records, signal));
  }

  sync(): Promise<void> {
    return this.#afterEarlierWork(() => this.#files.sync());
  }

  close(): Promise<void> {
    return this.#afterEarlierWork(async () => {
      for (const path of [...this.#unfinished.keys()]) await this.#finish(path);
      await this.#files.closeAll();
      await this.#files.sync();
    });
  }

  /** A write that has timed out may still be running. */
  #afterEarlierWork(work: () => Promise<void>): Promise<void> {
    const result = this.#working.then(work);
    this.#working = result.catch(() => {});
    return result;
  }

  async #write(records: readonly LogRecord[], signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    const lines = records.map((record) => this.#unacknowledged.get(record) ?? this.#render(record));
    const byPath = new Map<string, Line[]>();
    for (const line of lines) {
      if (!line.isWritten && !byPath.get(line.path)?.push(line)) byPath.set(line.path, [line]);
    }
    let failure: TargetError | undefined;
    for (const [path, share] of byPath) {
      await inTurn(path, (file) => this.#writeFile(path, file, share)).catch((error) => {
        failure ??= this.#failureOf(path, error);
      });
      await this.#finishIdleFiles();
    }
    if (!this.options.keep_file_open) await this.#files.closeAll();
    if (this.options.sync)
      await this.#files.sync().catch((error) => (failure ??= this.#failureOf(lines[0]!.path, error)));
    // The last one may come again too, when delivery asks whether any record is taken.
    for (const line of failure || signal.aborted ? lines : lines.slice(-1)) this.#unacknowledged.set(line.record, line);
    if (failure) throw failure;
  }

  #render(record: LogRecord): Line {
    const text = this.#format.render(record) + this.#lineEnding;
    return { record, path: this.options.path.render(record), text, isWritten: false };
  }

  #failureOf(path: string, error: unknown): TargetError {
    const code = errorCode(error) ?? "";
    // A name that one record made impossible must not hold up all the others.
    const isRecordsFault = !this.options.path.isFixed && ["EISDIR", "ENOTDIR", "EEXIST", "EINVAL"].includes(code);
    const place = (error as { path?: string }).path ?? path;
    return new TargetError(
      isRecordsFault ? "refused" : "retry",
      `cannot write ${place}: ${MENDS[code] ?? errorMessage(error)}`,
    );
  }

  async #writeFile(path: string, file: KnownFile, lines: readonly Line[]): Promise<void> {
    const { record } = lines[0]!;
    if (file.needsRecovery) await recoverMove(path);
    file.needsRecovery = false;
    const isOpening = !this.#unfinished.has(path);
    if (isOpening) await this.#open(path, file, record);
    this.#unfinished.delete(path);
    this.#unfinished.set(path, this.context.clock.monotonic());
    if (this.options.replace_on_each_write) await this.#replace(path, lines);
    else await this.#append(path, file, lines, isOpening);
    if (isOpening) await this.#prune(path, record);
  }

  /** Deals with what an earlier run has left. */
  async #open(path: string, file: KnownFile, record: LogRecord): Promise<void> {
    const { archive, delete_on_start } = this.options;
    this.#outputs.add(this.options.path.outputOf(record, path));
    const stats = await statIfThere(path);
    if (stats?.isFile() && stats.size > 0) {
      file.lastTime ??= stats.mtimeMs;
      const ending = this.#encoding.encode(this.#lineEnding);
      // A power cut can leave half a line.
      if (!(await endsWith(path, stats.size, ending))) await this.#files.append(path, ending);
      const startLimit = archive.on_start_above_size ?? (archive.on_start ? 0 : Infinity);
      if (file.isNew && stats.size > startLimit) await this.#archive(path, file, record);
      else if (file.isNew && delete_on_start) await rm(path, { force: true });
    }
    file.isNew = false;
  }

  async #append(path: string, file: KnownFile, lines: readonly Line[], isOpening: boolean): Promise<void> {
    const { above_size } = this.options.archive;
    const stats = await statIfThere(path);
    // Such as /dev/stdout, whose size is always 0.
    const isDevice = stats !== undefined && !stats.isFile();
    let size = stats?.size ?? 0;
    let isEmpty = size === 0;
    let text =
      (isOpening && this.options.header_on_start) || (isEmpty && (isOpening || !isDevice)) ? this.#start(isEmpty) : "";
    let lastTime = isEmpty ? undefined : (file.lastTime ?? stats?.mtimeMs);
    let written = 0;
    const flush = async (end: number): Promise<void> => {
      if (end > written) await this.#files.append(path, this.#encoding.encode(text));
      file.lastTime = lastTime;
      while (written < end) lines[written++]!.isWritten = true;
    };

    size += this.#encoding.byteLength(text);
    for (let index = 0; index < lines.length; index++) {
      const { record, text: line } = lines[index]!;
      // Another machine's clock may be far ahead, and must not start next year's file.
      const time = record.ownTime ? Math.min(record.time, this.context.clock.now()) : record.time;
      const bytes = above_size === undefined ? 0 : this.#encoding.byteLength(line);
      if (!isEmpty && !isDevice && (size + bytes > (above_size ?? Infinity) || this.#endsPeriod(lastTime!, time))) {
        await flush(index);
        await this.#archive(path, file, record);
        text = this.#start(true);
        size = this.#encoding.byteLength(text);
        lastTime = undefined;
      }
      text += line;
      size += bytes;
      isEmpty = false;
      lastTime = Math.max(lastTime ?? time, time);
    }
    await flush(lines.length);
  }

  /** A late record joins the current file. Time goes back only where the file's own time is yet to come. */
  #endsPeriod(lastTime: number, time: number): boolean {
    const { every, wallTime } = this.options.archive;
    if (every === "none" || time === lastTime || isPlainlyUnset(time) !== isPlainlyUnset(lastTime)) return false;
    const periodOf = (moment: number): number => PERIODS[every].numberOf(wallTime(moment));
    if (periodOf(time) === periodOf(lastTime)) return false;
    const now = this.context.clock.now();
    return time > lastTime || (lastTime > now && !isPlainlyUnset(now) && periodOf(lastTime) !== periodOf(now));
  }

  #start(isEmpty: boolean): string {
    return (isEmpty ? this.#encoding.mark : "") + this.#asLine(this.#format.header);
  }

  #asLine(render: (() => string) | undefined): string {
    return render ? render() + this.#lineEnding : "";
  }

  /** Readers see the old contents or the new, never a mix. */
  async #replace(path: string, lines: readonly Line[]): Promise<void> {
    const text = this.#start(true) + lines.at(-1)!.text + this.#asLine(this.#format.footer);
    // A rename would put a file in the place of a link or a device.
    const isPlainFile = (await lstat(path).catch(unlessAbsent))?.isFile() ?? true;
    const next = isPlainFile ? join(dirname(path), `.${basename(path)}.next`) : path;
    if (this.options.create_dirs) await makeFolderFor(path);
    await writeFile(next, this.#encoding.encode(text), { mode: FILE_MODE });
    if (isPlainFile) await rename(next, path);
    await this.#files.changed(path, true);
  }

  async #archive(path: string, file: KnownFile, record: LogRecord): Promise<void> {
    await this.#writeFooter(path);
    await this.#files.close(path);
    file.needsRecovery = true;
    await this.#archiver.archive(path, record, file.lastTime ?? record.time);
    file.needsRecovery = false;
    file.lastTime = undefined;
    await this.#prune(path, record);
  }

  async #prune(path: string, record: LogRecord): Promise<void> {
    await this.#archiver.prune(path, record).catch((error) => {
      this.context.diagnose(`cannot delete the old archives of ${path}: ${errorMessage(error)}`);
    });
  }

  /** The last run, or another target, may have written it already. */
  async #writeFooter(path: string): Promise<void> {
    const footer = this.#encoding.encode(this.#asLine(this.#format.footer));
    const size = footer.length > 0 && (await statIfThere(path))?.size;
    if (size && !(await endsWith(path, size, footer))) await this.#files.append(path, footer);
  }

  async #finishIdleFiles(): Promise<void> {
    for (const [path, writtenAt] of this.#unfinished) {
      const isIdle = this.context.clock.monotonic() - writtenAt > FINISHED_AFTER_MS;
      if (!isIdle && this.#unfinished.size <= MAX_UNFINISHED_FILES) return;
      await this.#finish(path);
    }
  }

  async #finish(path: string): Promise<void> {
    this.#unfinished.delete(path);
    if (!this.options.footer_on_archive_only && !this.options.replace_on_each_write) {
      await inTurn(path, () => this.#writeFooter(path)).catch((error) => {
        this.context.diagnose(`no footer: ${this.#failureOf(path, error).message}`);
      });
    }
    await this.#files.close(path);
  }
}
