/** A kill can fall between the storing of some lines and the saving of the mark after them. The journal tells which. */
import type { SourceContext } from "../source.js";
import type { Unmarked } from "./ledger.js";

/** More records than one chunk can give. */
const MAX_RECORDS = 70_000;
const COMPARED_LENGTH = 200;
const LF = 0x0a;

/** What the source of that name stored after a number, in the run before this one. */
export async function findUnmarked(context: SourceContext, name: string, after: number): Promise<Unmarked | undefined> {
  const last = Math.min(context.seqAtStart, after + MAX_RECORDS);
  let unmarked: Unmarked | undefined;
  for await (const records of after < last ? context.storedAfter(after) : []) {
    for (const { seq, source, message } of records) {
      if (seq > last) return unmarked;
      if (source === name) unmarked = { count: (unmarked?.count ?? 0) + 1, message: message.slice(0, COMPARED_LENGTH) };
    }
  }
  return unmarked;
}

/** How many bytes of the text those records came from. 0 unless they are plainly its first lines, one for one. */
export function storedLength(text: Buffer, { count, message }: Unmarked): number {
  for (let start = 0, lines = 0; start < text.length;) {
    const end = text.indexOf(LF, start) + 1 || text.length;
    const line = text.toString("utf8", start, end);
    if (line.trim() !== "" && ++lines === count) return line.includes(message) ? end : 0;
    start = end;
  }
  return 0;
}
