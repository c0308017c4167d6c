/** What a source is. It only yields bytes or messages: decoding, numbering and storing happen behind its context. */
import type { Problem } from "../config/document.js";
import type { Shape, Values } from "../config/options.js";
import type { Clock } from "../platform/clock.js";
import type { Draft, LogRecord } from "../record/record.js";
import type { SourceDetails } from "./status.js";

/** One run of bytes, such as a connection or an open port. Lines never join across two of them. */
export interface ByteStream {
  /** The bytes are not kept, so the buffer may be reused. Wait for `ready` before reading more. */
  push(bytes: Buffer): void;
  end(): void;
  /** Grows with each binary frame that is found among the text. */
  readonly frameCount?: number;
}

/** What `lend` and `console` do with a serial port. */
export interface SharedPort {
  /** Closes the port until the loan ends. Throws if it is absent or already lent. */
  lend(): Promise<Loan>;
  /** Passes on all that the device says, until the function that it gives is called. */
  listen(listener: (bytes: Buffer) => void): () => void;
  /** Resolves once the port has taken the bytes: with false if it is not open, or the signal aborts first. */
  write(bytes: Buffer, signal: AbortSignal): Promise<boolean>;
}

export interface Loan {
  path: string;
  /** Resolves once the source has tried to open the port again. */
  end(): Promise<void>;
}

export interface SourceContext {
  readonly name: string;
  /** Whether a glob started it. Its path is then a plain one, whatever characters it has. */
  readonly isChild: boolean;
  readonly clock: Clock;
  /** Aborts when the source is to stop, also for a restart. */
  readonly stopping: AbortSignal;
  /** `peer` is the sender's address, which its records then carry. */
  openStream(peer?: string): ByteStream;
  /** Takes a message that is whole as it is, such as a datagram. Messages of different senders never join. */
  pushMessage(bytes: Buffer, sender?: string, peer?: string): void;
  /** Takes records that need no decoding. */
  pushDrafts(drafts: readonly Draft[]): void;
  /**
   * Resolves when more input is welcome. It always yields first, so that a flood cannot starve other sources.
   * It gives up waiting when the signal aborts, which by default is `stopping`.
   */
  ready(signal?: AbortSignal): Promise<void>;
  /** Whether `ready` would wait for more than a turn. */
  isBusy(): boolean;
  /** Resolves once everything pushed is on flash; rejects if that cannot be. */
  sync(): Promise<void>;
  /** Why pushed records would not reach flash right now, if that is so. */
  storeTrouble(): string | undefined;
  /** False for a record that is too large for the store, and would only leave a gap. */
  canStore(draft: Draft): boolean;
  /** The records stored after a number, or the newest so many, for rebuilding state that was saved at that number. */
  storedAfter(seq: number, newest?: number): AsyncIterable<readonly LogRecord[]>;
  lastSeq(): number;
  /** The last number before this source stored anything in this run. */
  readonly seqAtStart: number;
  /** The last number before any source did. */
  readonly seqAtOpen: number;
  /** The folders that hold the agent's own data, which are nobody's input. */
  readonly storeFolders: readonly string[];
  /** A value that survives restarts. After a power cut it can be older than the journal, but never newer. */
  saved<T>(key: string): { get(): T | undefined; set(value: T | undefined, soon?: boolean): void };
  /** Shown by `status`. A new problem also goes to stderr. */
  setState(state: string, problem?: string): void;
  /** Says that it cannot go on. It is closed and started again, and `status` and a record tell why. */
  fail(error: unknown): void;
  /** Stores a record of the agent's own about this source. */
  note(draft: Draft): void;
  /** Adds to what `status` shows. */
  setDetails(details: SourceDetails): void;
  /**
   * Starts a source of the same type and options, but for the path. It stops with this one at the latest.
   * `start` takes the place of the type's own, for a child that its parent feeds.
   */
  startChild(name: string, path: string, start?: (context: SourceContext) => Source): Promise<Source>;
  /** The children that have saved something, whether they run or not. */
  savedChildren(): string[];
  savedOfChild<T>(name: string, key: string): { get(): T | undefined; set(value: T | undefined): void };
  /** Removes all that a child has saved. */
  forgetChild(name: string): void;
}

export interface Source {
  /** Stops reading and ends its streams. */
  close(): Promise<void>;
  port?: SharedPort;
}

export interface SourceDefinition<Options extends Shape = Shape> {
  type: string;
  options: Options;
  /** The profile that `device: auto` means here, where the source knows its format. */
  device?: string;
  /** A few words for `check`. */
  describe(options: Values<Options>): string;
  /** Finds options that do not go together, without I/O. Paths start at its options. */
  validate?(options: Values<Options>): Problem[];
  /** Finds what would stop it from starting, such as a port in use, and leaves no trace. Paths start at its options. */
  preflight?(options: Values<Options>): Promise<Problem[]>;
  /** Resolves once it listens, or has made its first attempt to. */
  start(options: Values<Options>, context: SourceContext): Promise<Source>;
}

export function defineSource<Options extends Shape>(definition: SourceDefinition<Options>): SourceDefinition {
  return definition;
}
