/** Questions about the contents of listed files. A file that cannot be opened gives undefined. */
import { openContent, Outdated, type Content } from "./content.js";
import { factsOf, isUnchanged, type Found } from "./listing.js";
import { holds, isBlankMark, isVague, markAt, TOP, type Mark } from "./mark.js";
import { packingIn } from "./packing.js";

export async function inspect<T>({ facts }: Found, look: (content: Content) => T | Promise<T>): Promise<T | undefined> {
  let content;
  try {
    content = openContent(facts);
    return await look(content);
  } catch (error) {
    if (error instanceof Outdated) throw error;
    return undefined;
  } finally {
    content?.close();
  }
}

export const isPacked = ({ facts }: Found): boolean => packingIn(facts) !== "none";

export async function sizeOf(file: Found): Promise<number> {
  return (isPacked(file) ? await inspect(file, (content) => content.size()) : undefined) ?? file.facts.bytes;
}

export async function fileHolds(file: Found, mark: Mark): Promise<boolean | undefined> {
  return inspect(file, (content) => holds(content, mark));
}

/** Whether a mark tells its file from others. One that the live file holds too may be after a header. */
export async function isTelling(mark: Mark, live: Found | undefined): Promise<boolean> {
  return !isBlankMark(mark) && !(live && (await fileHolds(live, mark)));
}

export async function isUnreadable(file: Found): Promise<boolean> {
  return (await inspect(file, (content) => content.read(0, 1).then(() => content.isDamaged))) ?? true;
}

/** Whether they agree just before the end of the shorter one. */
export async function agreesWith(file: Found, open: Content): Promise<boolean> {
  const end = await markAt(open, Math.min(open.size(), await sizeOf(file)));
  return (await fileHolds(file, { ...end, heads: [] })) === true;
}

export async function topMark(file: Found): Promise<Mark> {
  return (await inspect(file, (content) => markAt(content, 0))) ?? TOP;
}

/** A packed file gets none: it would have to be unpacked whole. */
export async function endMark(file: Found): Promise<Mark> {
  return (isPacked(file) ? undefined : await inspect(file, (content) => markAt(content, file.facts.bytes))) ?? TOP;
}

export async function mayBeTruncatedSince(listed: Found, mark: Mark): Promise<boolean> {
  const isIntact = await inspect(
    listed,
    async (content) =>
      isUnchanged(listed.facts, factsOf(listed.facts.path, content.stats())) ||
      (!isVague(mark) && (await holds(content, mark))),
  );
  return isIntact === false;
}

/** Whether all of `copy` is the start of `original`. */
export async function isCopyOf(copy: Found, original: Found): Promise<boolean> {
  const end = await inspect(copy, async (content) => {
    const size = content.size();
    // Saves unpacking what cannot be one.
    return size <= ((await inspect(original, (other) => other.size())) ?? 0) && markAt(content, size);
  });
  return end ? (await fileHolds(original, end)) === true : false;
}
