/** The reading behind the file source. The saved position is always just after what has been handed on. */
import { statSync } from "node:fs";
import { attempt, realPath } from "../../platform/attempt.js";
import { sleep } from "../../platform/clock.js";
import { errorCode, errorMessage } from "../../platform/errors.js";
import { PathWatch } from "../../platform/path-watch.js";
import { gapDraft } from "../../record/gap.js";
import type { ByteStream, Source, SourceContext } from "../source.js";
import { findRotated, listRotated, Tail, type Position } from "./tail.js";

/** Writers that buffer stop in mid-line, so an unended line gets longer than it does on a port. */
const UNENDED_LINE_MS = 3000;
/** How long a rotated file is still read after its last line: its writer may not have reopened yet. */
const LINGER_MS = 5000;
/** For what inotify does not show: a renamed file, a network file system, a mend of permissions. */
const LOOK_MS = { unsettled: 250, settled: 5000 };
/** Lines that come one by one are read a few at a time. */
const GATHER_MS = 20;
const LF = 0x0a;

interface Reading {
  tail: Tail;
  stream: ByteStream;
  heardAt: number;
  size: number;
  isAtLineEnd: boolean;
}

class FileFollower {
  readonly #slot;
  #current: Reading | undefined;
  #previous: Reading | undefined;
  /** Files that came and went while we were not looking, oldest first. */
  #missed: Tail[] = [];
  #skipsToEnd: boolean;

  constructor(
    private readonly path: string,
    from: "start" | "end",
    private readonly context: SourceContext,
  ) {
    // Null: there is no position, but this is not the first start.
    this.#slot = context.saved<{ path: string; position: Position | null }>("position");
    this.#skipsToEnd = from === "end" && this.#slot.get()?.path !== path;
  }

  async follow(): Promise<void> {
    const { context, path } = this;
    const watch = new PathWatch(context.clock);
    for (; !context.stopping.aborted; await context.ready()) {
      try {
        if (this.#step()) continue;
      } catch (error) {
        this.#closeAll();
        context.setState("waiting", this.#explain(error));
      }
      await watch.changed(
        [path, realPath(path)],
        context.stopping,
        this.#isSettled() ? LOOK_MS.settled : LOOK_MS.unsettled,
      );
      await sleep(context.clock, GATHER_MS, context.stopping);
    }
    watch.close();
    this.#closeAll();
  }

  /** Gives whether there may be more to do at once. */
  #step(): boolean {
    if (this.#previous && this.#linger(this.#previous)) return true;
    const current = (this.#current ??= this.#begin(this.#open()));
    // Looked at before the read, so that the old file's last lines come before the new one's first.
    const next = attempt(() => statSync(this.path));
    const count = this.#read(current);
    if (count === undefined) {
      this.#afterTruncation(current);
      return true;
    }
    if (count > 0) {
      this.#save(current.tail.position);
      return true;
    }
    if (next?.ino === current.tail.position.inode) return false;
    if (this.#missed.length === 0) this.#missed = this.#openRotatedAfter(current.tail);
    // Until a newer file has something in it, the writer may well be on this one. A deleted one must give up its room.
    const isDone = current.tail.stats().nlink === 0 && this.#isQuiet(current, LINGER_MS);
    if (this.#missed.length === 0 && !next?.size && !isDone) return false;
    this.#moveOn(current);
    return true;
  }

  #isSettled(): boolean {
    const current = this.#current;
    if (this.#previous || current?.tail.hasUnendedLine) return false;
    if (!current || this.#isQuiet(current, LINGER_MS)) return true;
    return attempt(() => statSync(this.path).ino) === current.tail.position.inode;
  }

  #isQuiet({ heardAt }: Reading, forMs: number): boolean {
    return this.context.clock.monotonic() - heardAt >= forMs;
  }

  #open(): Tail {
    const saved = this.#slot.get();
    const position = saved?.path === this.path ? saved.position : null;
    const skipsToEnd = this.#skipsToEnd;
    this.#skipsToEnd = false;
    const atPath = position ? attempt(() => new Tail(this.path)) : undefined;
    // A copy or a restored backup has another inode, and the same bytes.
    if (position && (position.offset > 0 || atPath?.position.inode === position.inode) && atPath?.resume(position))
      return atPath;
    atPath?.close();
    const rotated = position && findRotated(this.path, position);
    if (rotated) return rotated;
    if (saved?.path !== this.path) this.#save(null);
    const tail = new Tail(this.path);
    if (skipsToEnd) tail.skipToEnd();
    if (position) {
      const message = `lines may be lost: ${this.path} was replaced or emptied while it was not being read`;
      this.context.note({ ...gapDraft({ reason: "file_replaced", path: this.path }), message });
    }
    return tail;
  }

  /** The stream of the file before goes on, since a crash dump can span a rotation, but a line cannot. */
  #begin(tail: Tail, before?: Reading): Reading {
    if (before && !before.isAtLineEnd) before.stream.end();
    const stream = before?.isAtLineEnd ? before.stream : this.context.openStream();
    const mark = tail.missedMark();
    if (mark.length > 0) stream.push(mark);
    this.#save(tail.position);
    this.context.setState("open");
    return { tail, stream, heardAt: this.context.clock.monotonic(), size: 0, isAtLineEnd: true };
  }

  /** Gives how many bytes it handed on; undefined if the file was truncated. */
  #read(reading: Reading, isLast = false): number | undefined {
    const { size } = reading.tail.stats();
    if (size !== reading.size) Object.assign(reading, { size, heardAt: this.context.clock.monotonic() });
    const bytes = reading.tail.read(isLast || (reading.tail.hasUnendedLine && this.#isQuiet(reading, UNENDED_LINE_MS)));
    if (bytes?.length) {
      reading.isAtLineEnd = bytes.at(-1) === LF;
      reading.stream.push(bytes);
    }
    return bytes?.length;
  }

  #linger(previous: Reading): boolean {
    if (this.#read(previous)) return true;
    if (!this.#isQuiet(previous, LINGER_MS)) return false;
    this.#end(previous);
    this.#previous = undefined;
    return false;
  }

  /** logrotate's copytruncate leaves what we have not read yet in the copy. */
  #afterTruncation(truncated: Reading): void {
    const copy = findRotated(this.path, truncated.tail.position);
    if (!copy) this.context.note({ level: "info", message: `${this.path} was truncated: reading it from its start` });
    truncated.tail.close();
    this.#switchTo(copy, truncated);
  }

  #moveOn(finished: Reading): void {
    this.#read(finished, true);
    if (this.#previous) this.#end(this.#previous);
    this.#previous = { ...finished, stream: this.context.openStream(), heardAt: this.context.clock.monotonic() };
    this.#switchTo(this.#missed.shift(), finished);
  }

  /** To the file at the path, unless another comes first. */
  #switchTo(first: Tail | undefined, before: Reading): void {
    const next = first ?? attempt(() => new Tail(this.path));
    this.#current = next && this.#begin(next, before);
    if (next) return;
    before.stream.end();
    this.#save(null);
  }

  #openRotatedAfter(tail: Tail): Tail[] {
    const { ino, mtimeMs } = tail.stats();
    const rotated = listRotated(this.path);
    const index = rotated.findIndex(({ stats }) => stats.ino === ino);
    return rotated
      .filter(({ stats }, at) => (index < 0 ? stats.mtimeMs > mtimeMs : at > index))
      .filter(({ stats }) => stats.size > 0 && stats.ino !== this.#previous?.tail.position.inode)
      .flatMap(({ path }) => attempt(() => new Tail(path)) ?? [])
      .filter((other) => {
        // A copy of the file that is done has nothing new.
        const isTwin = tail.position.offset > 0 && other.resume(tail.position);
        if (isTwin) other.close();
        return !isTwin;
      });
  }

  #save(position: Position | null): void {
    this.#slot.set({ path: this.path, position });
  }

  #end({ tail, stream }: Reading): void {
    stream.end();
    tail.close();
  }

  #closeAll(): void {
    for (const reading of [this.#previous, this.#current]) if (reading) this.#end(reading);
    for (const tail of this.#missed.splice(0)) tail.close();
    this.#current = this.#previous = undefined;
  }

  #explain(error: unknown): string {
    if (errorCode(error) === "ENOENT") return `${this.path} is absent. Waiting for it. [FILE_ABSENT]`;
    return errorCode(error) === "EACCES"
      ? `cannot read ${this.path}: permission denied. Add the agent's user to the file's group (often adm), then restart. Retrying meanwhile. [FILE_DENIED]`
      : `cannot read ${this.path}: ${errorMessage(error)}. Check the path. Retrying meanwhile. [FILE_FAILED]`;
  }
}

export function followFile(path: string, from: "start" | "end", context: SourceContext): Source {
  const following = new FileFollower(path, from, context).follow();
  return { close: () => following };
}
