/**
 * A position of the first format comes with no list of rotated files. In an empty file or after a header it fits them
 * all, so the journal has to say which came after it.
 */
import { isPlainlyUnset } from "../../platform/clock.js";
import type { SourceContext } from "../source.js";
import { READ_BYTES } from "./chunk.js";
import { inspect } from "./compare.js";
import type { Past } from "./ledger.js";
import type { Found } from "./listing.js";
import type { Mark } from "./mark.js";

const MAX_RECORDS = 5000;
const COMPARED_LENGTH = 200;

/** Gives the past of a source by its name. */
export async function readPast(context: SourceContext): Promise<(name: string) => Past> {
  const lasts = new Map<string, Past>();
  let ranAt: number | undefined;
  let count = 0;
  for await (const records of context.storedAfter(Math.max(0, context.seqAtOpen - MAX_RECORDS))) {
    const before = records.filter(({ seq }) => seq <= context.seqAtOpen);
    for (const { source, message, time, ownTime } of before) {
      if (!ownTime) ranAt = isPlainlyUnset(time) || time > context.clock.now() ? undefined : time;
      lasts.set(source, { ranAt, lastLine: message.slice(0, COMPARED_LENGTH) });
    }
    count += before.length;
    if (before.length < records.length) break;
  }
  return (name) => lasts.get(name) ?? { ranAt, lastLine: count === context.seqAtOpen ? null : undefined };
}

async function endsWithLine(file: Found | undefined, line: string | null | undefined): Promise<boolean> {
  if (!file || !line) return false;
  const tail = await inspect(file, (content) => content.read(Math.max(0, content.size() - READ_BYTES), READ_BYTES));
  return tail?.toString().trimEnd().split("\n").at(-1)!.includes(line) ?? false;
}

/** Of the archives that fit the mark, oldest first: the first that is surely unread, and whether one before it may be. */
export async function firstUnread(
  archives: readonly Found[],
  mark: Mark,
  { ranAt, lastLine }: Past = {},
): Promise<{ file?: Found; isDoubtful: boolean }> {
  if (ranAt === undefined) return { isDoubtful: archives.length > 0 };
  const isDoubtful = archives.some(({ facts }) => isPlainlyUnset(facts.mtime));
  const at = archives.findIndex(({ facts }) => facts.mtime > ranAt);
  if (at < 0) return { isDoubtful };
  // A header is stored after each truncation. An empty file leaves no such trace, so one copy may be of lines that were read.
  if (mark.offset > 0 || lastLine === null) return { file: archives[at], isDoubtful };
  if (await endsWithLine(archives[at], lastLine)) return { file: archives[at + 1], isDoubtful };
  if (await endsWithLine(archives[at - 1], lastLine)) return { file: archives[at], isDoubtful };
  return { file: archives[at + 1], isDoubtful: true };
}
