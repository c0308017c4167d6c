/** Hands on the lines that one log's files owe, oldest file first. A saved mark is never ahead of what was handed on. */
import { gapDraft } from "../../record/gap.js";
import type { ByteStream, SourceContext } from "../source.js";
import { readChunk, skipHole, type Chunk } from "./chunk.js";
import { openContent, Outdated, type Content } from "./content.js";
import { closeEntry, isOwed, isRead, withEntries, type Entry, type Log, type Seen } from "./ledger.js";
import { factsOf, isUnchanged } from "./listing.js";
import { isVague } from "./mark.js";
import { storedLength } from "./unmarked.js";

export interface ReadOptions {
  unendedAfterMs: number;
  /** Whether the text is UTF-16. */
  isWide: boolean;
}

interface Piece {
  entry: Entry;
  chunk: Chunk;
}

/** How long a rotated file stays open after its last line: its writer may not have reopened yet. */
const LINGER_MS = 5000;
/** No watch shows the writes to a file that has no name. */
const LOOK_AT_GONE_MS = 250;
const MAX_KEPT_UNENDED_BYTES = 4096;

export class Reader {
  /** Why one of the files could not be read in the last turn. */
  failure: { path: string; error: unknown } | undefined;
  #stream: ByteStream | undefined;
  /** Lines that wait for a survey to say that they come from the mark's own file. */
  #doubted: Piece | undefined;
  #dueAt = Infinity;

  constructor(
    private readonly log: Log,
    private readonly context: SourceContext,
    private readonly options: ReadOptions,
    private readonly save: () => void,
  ) {}

  /** Hands on one chunk at most, and gives the time for the next turn. Throws `Outdated` if a survey must come first. */
  async turn(): Promise<number> {
    this.#dueAt = Infinity;
    this.failure = undefined;
    let cut: Piece[] = [];
    for (const entry of this.#inTurn()) {
      const chunk = await this.#read(entry).catch((error) => {
        if (error instanceof Outdated) throw error;
        closeEntry(entry);
        this.failure ??= { path: entry.role === "live" ? this.log.path : entry.file.path, error };
      });
      if (!chunk) continue;
      const pieces = [...cut, { entry, chunk }];
      if (!chunk.isUnended) return this.#handOn(pieces);
      cut = entry.isCut ? pieces : [];
      if (!entry.isCut && this.#hasWaited(pieces)) return this.#handOn(pieces);
    }
    if (cut.length > 0 && this.#hasWaited(cut)) return this.#handOn(cut);
    this.#letGo();
    return this.#dueAt;
  }

  /** For a line whose file has vanished. */
  handOnAlone(line: Buffer): void {
    const stream = this.context.openStream();
    stream.push(line);
    stream.end();
  }

  close(): void {
    this.#endStream();
    this.log.entries.forEach(closeEntry);
  }

  /** After a kill, the file whose lines may be stored already comes first, even if an older one has had late lines. */
  #inTurn(): Entry[] {
    const entries = this.log.entries.filter(isRead);
    const at = this.log.unmarked ? entries.findIndex(({ isPushing }) => isPushing) : 0;
    return at > 0 ? [...entries.slice(at), ...entries.slice(0, at)] : entries;
  }

  /** Undefined if it has nothing to give. */
  async #read(entry: Entry): Promise<Chunk | undefined> {
    const seen = entry.seen!;
    // The live file is kept open, so that its last lines outlast its deletion.
    if (!seen.content && (seen.isGone || !(isOwed(entry) || entry.role === "live"))) return undefined;
    const content = (seen.content ??= openContent(entry.file));
    if (content.isPacked && !isOwed(entry)) return undefined;
    const afterHole = await skipHole(content, entry.mark, this.options.isWide, () => this.#goesOn());
    // A stop cuts the skipping short, so more zeros may follow.
    if (afterHole && this.context.stopping.aborted) throw new Outdated();
    const chunk = await readChunk(content, afterHole ?? entry.mark, this.options.isWide);
    const isSpent = !chunk?.text.length || (chunk.isUnended && content.isDamaged);
    if (content.isPacked && isSpent) return this.#endPacked(entry, content, chunk === undefined);
    if (!chunk) {
      // Its time may be the same, within a tick of the kernel's clock.
      entry.file = { ...entry.file, mtime: NaN };
      throw new Outdated();
    }
    if ((chunk.text.length > 0 || afterHole) && this.#mayBeLaterFile(entry, content)) return this.#doubt(entry, chunk);
    entry.mark = afterHole ?? entry.mark;
    const size = content.isPacked ? Math.max(entry.size, entry.mark.offset + chunk.text.length + 1) : content.size();
    if (size !== entry.size) seen.grewAt = this.#now();
    entry.size = size;
    const isKept = chunk.isUnended && chunk.text.length > 0 && chunk.text.length <= MAX_KEPT_UNENDED_BYTES;
    seen.unended = isKept ? Buffer.from(chunk.text) : undefined;
    return chunk.text.length > 0 ? chunk : undefined;
  }

  /** A vague mark cannot tell that its file was copied and truncated, so only what a survey has seen is taken. */
  #mayBeLaterFile({ role, mark, file, seen }: Entry, content: Content): boolean {
    return role === "live" && !seen?.isGone && isVague(mark) && !isUnchanged(file, factsOf(file.path, content.stats()));
  }

  /** Gives what was read before the last survey, so that a writer that never pauses is read all the same. */
  #doubt(entry: Entry, chunk: Chunk): Chunk {
    if (this.#doubted?.entry === entry && !this.#doubted.chunk.isUnended) return this.#doubted.chunk;
    this.#doubted = { entry, chunk };
    throw new Outdated();
  }

  #endPacked(entry: Entry, content: Content, isChanged: boolean): undefined {
    const isDamaged = content.isDamaged || isChanged;
    // It may still be on its way.
    if (isDamaged && !this.#isQuiet(entry.seen!, LINGER_MS)) return;
    const { path } = entry.file;
    const message = `lines may be lost: ${path} is damaged, or packed with something other than gzip`;
    if (isDamaged) this.context.note({ ...gapDraft({ reason: "file_unreadable", path }), message });
    entry.size = entry.mark.offset;
    closeEntry(entry);
    this.save();
  }

  #hasWaited(pieces: readonly Piece[]): boolean {
    const { entry } = pieces.at(-1)!;
    const isFinal = entry.seen?.content?.isPacked && !entry.isCut;
    return isFinal || this.#isQuiet(entry.seen!, this.options.unendedAfterMs);
  }

  /** If it is not, the next turn comes when it will be. */
  #isQuiet({ grewAt }: Seen, forMs: number): boolean {
    if (this.#now() >= grewAt + forMs) return true;
    this.#dueAt = Math.min(this.#dueAt, grewAt + forMs);
    return false;
  }

  async #handOn(pieces: readonly Piece[]): Promise<number> {
    const { log, context } = this;
    const { chunk } = pieces.at(-1)!;
    const text = pieces.length === 1 ? chunk.text : Buffer.concat(pieces.map((piece) => piece.chunk.text));
    const stored = log.unmarked ? storedLength(text, log.unmarked) : 0;
    log.unmarked = undefined;
    this.#doubted = undefined;
    if (stored === 0) {
      const stream = (this.#stream ??= await this.#openStream(pieces[0]!.entry));
      log.pushingAfter = context.lastSeq();
      for (const entry of log.entries) entry.isPushing = entry === pieces[0]!.entry || undefined;
      this.save();
      stream.push(text);
      if (chunk.isUnended) this.#endStream();
    }
    let left = stored || text.length;
    for (const piece of pieces) {
      const length = Math.min(left, piece.chunk.text.length);
      piece.entry.mark = piece.chunk.markAfter(length);
      piece.entry.seen!.unended = undefined;
      left -= length;
    }
    log.pushingAfter = undefined;
    this.save();
    return 0;
  }

  /** A UTF-16 file's byte order mark goes first, when reading begins after it. */
  async #openStream({ mark, seen }: Entry): Promise<ByteStream> {
    const first = this.options.isWide && mark.offset > 0 ? await seen?.content?.read(0, 2) : undefined;
    const stream = this.context.openStream();
    if (first && ["fffe", "feff"].includes(first.toString("hex"))) stream.push(first);
    return stream;
  }

  #endStream(): void {
    this.#stream?.end();
    this.#stream = undefined;
  }

  /** Closes the files that are done with, and drops those that nothing else leads to. */
  #letGo(): void {
    const { log } = this;
    const newest = log.entries.findLast((entry) => isRead(entry) && entry.size > 0);
    const dropped = new Set<Entry>();
    let needsSurvey = false;
    for (const entry of log.entries) {
      const seen = entry.seen!;
      if (!seen.content || (entry.role === "live" && !seen.isGone)) continue;
      const isQuiet = this.#isQuiet(seen, LINGER_MS);
      if (seen.isGone && !isQuiet) this.#dueAt = Math.min(this.#dueAt, this.#now() + LOOK_AT_GONE_MS);
      // Until a newer file has something in it, the writer may well be on this one. A deleted one must give up its room.
      const mayBeWritten = seen.isGone && seen.content.stats().nlink > 0 && (entry === newest || !newest);
      if (!isQuiet || isOwed(entry) || mayBeWritten) continue;
      // Its rotated copy may have been brought since the last survey, and only this entry can claim it.
      if (seen.isGone && seen.surveyedAt < seen.grewAt + LINGER_MS) {
        needsSurvey = true;
        continue;
      }
      closeEntry(entry);
      if (seen.isGone) dropped.add(entry);
    }
    if (dropped.size > 0)
      Object.assign(
        log,
        withEntries(
          log,
          log.entries.filter((entry) => !dropped.has(entry)),
        ),
      );
    if (needsSurvey) throw new Outdated();
  }

  async #goesOn(): Promise<boolean> {
    await this.context.ready();
    return !this.context.stopping.aborted;
  }

  #now(): number {
    return this.context.clock.monotonic();
  }
}
