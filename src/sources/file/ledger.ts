/**
 * What is remembered of a log: a path, and an entry for every file that has stood there and is still on disk.
 * A file without an entry is new. An entry without a file is all that can be lost.
 */
import type { Content } from "./content.js";
import { isImported, type FileFacts } from "./listing.js";
import { TOP, type Mark } from "./mark.js";
import { packingIn } from "./packing.js";
import { packingOf } from "./rotated-names.js";

/**
 * `live` stands at the log's path, and `rotated` stood there: both are read. `copy` repeats the start of the live file,
 * and takes over its mark when that is truncated. `skipped` is only named like a rotated file, or is older than the source.
 */
export type Role = "live" | "rotated" | "copy" | "skipped";

export interface Entry {
  role: Role;
  /** As last seen. */
  file: FileFacts;
  /** How much text it is known to have. */
  size: number;
  mark: Mark;
  /** Whether it was copied off a writer that goes on, maybe in mid-line, at the top of the next file. */
  isCut: boolean;
  /** Whether the lines that were last being handed on begin at its mark. */
  isPushing?: boolean;
  /** Absent until this run has seen the file. */
  seen?: Seen;
}

export interface Seen {
  grewAt: number;
  surveyedAt: number;
  content?: Content;
  /** Whether only `content` still leads to it. */
  isGone?: boolean;
  /** Whether it has been written to, while closed, since its size was taken. */
  hasUnseenWrite?: boolean;
  /** A short line without an end, in case its file vanishes. */
  unended?: Buffer;
}

/** The records that a kill kept the mark from covering: how many, and how the last one began. */
export interface Unmarked {
  count: number;
  message: string;
}

/** What the journal says of the run that saved a position. */
export interface Past {
  /** The time of the source's last record, or else of the journal's. */
  ranAt?: number;
  /** The source's last line. Null if it has never stored one. */
  lastLine?: string | null;
}

export interface Log {
  path: string;
  /** In the order of writing. */
  entries: Entry[];
  /** The last entries whose files have gone, if the log is brought from elsewhere: they may come again. */
  departed: Entry[];
  /** `new` has no history; `position` has only the one mark of the first format. */
  history: "new" | "position" | "ledger";
  /** Goes with `position`. */
  past?: Past;
  /** The journal's last number, while lines are being handed on. */
  pushingAfter?: number;
  unmarked?: Unmarked;
}

export interface SavedLog {
  path: string;
  entries?: Entry[];
  departed?: Entry[] | null;
  pushingAfter?: number | null;
  unmarked?: Unmarked | null;
  /** The first format. */
  position?: { inode: number; offset: number; checksum: number } | null;
}

export const UNKNOWN = -1;
/** Rsync replaces one file at a time, so only a few are under way at once. */
const MAX_DEPARTED = 64;

export const isRead = ({ role }: Entry): boolean => role === "live" || role === "rotated";

export const isOwed = (entry: Entry): boolean => isRead(entry) && entry.size > entry.mark.offset;

export const liveEntry = (log: Log): Entry | undefined => log.entries.find(({ role }) => role === "live");

export function closeEntry({ seen }: Entry): void {
  seen?.content?.close();
  if (seen) seen.content = undefined;
}

/** Whether its files are written elsewhere. One that is packed here has an earlier time too. */
export function isBrought({ entries, departed }: Log): boolean {
  return [...entries, ...departed].some(
    (entry) => isRead(entry) && isImported(entry.file) && packingIn(entry.file) === "none",
  );
}

const savedPart = ({ role, file, size, mark, isCut, isPushing }: Entry): Entry => ({
  role,
  file,
  size,
  mark,
  isCut,
  isPushing,
});

/** The log with other entries in the place of its own. */
export function withEntries(log: Log, entries: Entry[]): Pick<Log, "entries" | "departed"> {
  if (!isBrought(log)) return { entries, departed: [] };
  const kept = new Set(entries);
  const departed = [...log.departed, ...log.entries].filter((entry) => !kept.has(entry) && entry.role !== "copy");
  return { entries, departed: departed.slice(-MAX_DEPARTED).map(savedPart) };
}

export function toSaved(log: Log): SavedLog {
  const { path, pushingAfter, unmarked } = log;
  // A deleted file that has been read to its end is nothing to miss after a restart.
  const { entries, departed } = withEntries(
    log,
    log.entries.filter((entry) => !entry.seen?.isGone || isOwed(entry)),
  );
  return {
    path,
    entries: entries.map(savedPart),
    departed: departed.length > 0 ? departed : undefined,
    pushingAfter,
    unmarked,
  };
}

export function fromSaved({ path, entries, departed, position, pushingAfter, unmarked }: SavedLog): Log {
  if (entries)
    return {
      path,
      entries,
      departed: departed ?? [],
      history: "ledger",
      pushingAfter: pushingAfter ?? undefined,
      unmarked: unmarked ?? undefined,
    };
  if (!position) return { path, entries: [], departed: [], history: "position" };
  const { inode, offset, checksum } = position;
  const file = { path, inode, birth: 0, bytes: UNKNOWN, mtime: UNKNOWN };
  // In a packed file that position counts packed bytes.
  const entry: Entry =
    packingOf(path) === "none"
      ? { role: "live", file, size: offset, mark: { ...TOP, offset, checksum }, isCut: false }
      : { role: "skipped", file, size: 0, mark: TOP, isCut: false };
  return { path, entries: [entry], departed: [], history: "position" };
}
