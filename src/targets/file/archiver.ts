/** Gives a file its place among its archives, and deletes the archives that are too many or too old. */
import { readdir, rename, rm } from "node:fs/promises";
import { isPlainlyUnset, type Clock } from "../../platform/clock.js";
import type { LogRecord } from "../../record/record.js";
import { ArchiveNames, type ArchiveName } from "./archive-names.js";
import { statIfThere, unlessAbsent } from "./disk.js";
import { isKnownFile } from "./known-files.js";
import { moveToArchive } from "./move.js";
import type { ArchiveOptions } from "./options.js";
import type { Outputs } from "./outputs.js";
import type { PathLayout } from "./path-layout.js";
import { dayOf } from "./periods.js";

function nextNumber(archives: readonly ArchiveName[]): number {
  return archives.reduce((next, { number = -1 }) => Math.max(next, number + 1), 0);
}

export class Archiver {
  constructor(
    private readonly pathLayout: PathLayout,
    private readonly options: ArchiveOptions,
    private readonly clock: Clock,
    private readonly outputs: Outputs,
  ) {}

  /** `record` renders to `path`; `lastTime` is that of the file's last line, and dates the archive. */
  async archive(path: string, record: LogRecord, lastTime: number): Promise<void> {
    const names = this.#namesOf(path, record, lastTime);
    this.outputs.add(names.output);
    const { compress, formatDate } = this.options;
    const own = (await this.#list(names, path)).filter(({ isOwn }) => isOwn);
    const date = names.numbering.startsWith("date") ? formatDate(lastTime) : undefined;
    // The logger "a.1" writes a.1.log, which is also what an archive of a.log would be called.
    const freeFrom = (number: number): number =>
      isKnownFile(names.pathOf(number, date, false)) ? freeFrom(number + 1) : number;

    // Only the run from 0 moves up. A hole that a kill left in it is so filled, not passed on.
    const vacate = async (number: number): Promise<number> => {
      const holders = own.filter((archive) => archive.number === number);
      const next = holders.length > 0 ? await vacate(freeFrom(number + 1)) : number;
      for (const holder of holders) await rename(holder.path, names.pathOf(next, undefined, holder.isCompressed));
      return number;
    };

    const number =
      names.numbering === "date"
        ? undefined
        : names.numbering === "rolling"
          ? await vacate(freeFrom(0))
          : freeFrom(nextNumber(own.filter((archive) => archive.date === date)));
    await moveToArchive(path, names.pathOf(number, date, compress), compress);
  }

  async prune(path: string, record: LogRecord): Promise<void> {
    const { max_files, max_days, wallTime } = this.options;
    if (!max_files && !max_days) return;
    const names = this.#namesOf(path, record, record.time);
    const archives = [];
    for (const archive of await this.#list(names, path)) {
      const stats = await statIfThere(archive.path);
      if (stats?.isFile()) archives.push({ ...archive, wall: archive.wall ?? wallTime(stats.mtimeMs) });
    }
    // Numbers tell the order where they can, since a gateway's clock may not.
    const byNumber = archives.every(({ isOwn, date }) => isOwn && date === undefined);
    const newer = names.numbering === "rolling" ? -1 : 1;
    archives.sort(
      (a, b) =>
        (byNumber ? 0 : b.wall - a.wall) || newer * ((b.number ?? 0) - (a.number ?? 0)) || (a.path < b.path ? 1 : -1),
    );
    const today = dayOf(wallTime(this.clock.now()));
    const isTooOld = ({ wall }: { wall: number }): boolean =>
      max_days > 0 && names.numbering !== "rolling" && !isPlainlyUnset(wall) && today - dayOf(wall) > max_days;
    const surplus = archives.filter((archive, index) => (max_files > 0 && index >= max_files) || isTooOld(archive));
    for (const archive of surplus) await rm(archive.path, { force: true });
  }

  #namesOf(path: string, record: LogRecord, time: number): ArchiveNames {
    return new ArchiveNames(path, this.pathLayout, this.options.path ? { ...record, time } : record, this.options);
  }

  /** A file that is being written is no archive, unless it is kin whose day has passed. */
  async #list(names: ArchiveNames, current: string): Promise<ArchiveName[]> {
    const found = (await readdir(names.folder).catch(unlessAbsent)) ?? [];
    return found
      .flatMap((name) => names.read(name) ?? [])
      .filter(({ path, isOwn }) => path !== current && !(isOwn && isKnownFile(path)));
  }
}
