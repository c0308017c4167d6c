/**
 * The latest bytes that a peer's TCP has acknowledged, and that its program may not have read. Those that fall into
 * doubt go again, and are saved until they have: their records count as delivered, so no cursor would bring them back.
 */
import { gunzipSync } from "node:zlib";
import type { TargetContext } from "../../delivery/target.js";
import type { Clock } from "../../platform/clock.js";
import { TailPacker } from "./tail-packer.js";
import type { WatchedStream } from "./watched-stream.js";

const TAIL_BYTES = 64 * 1024;
/** What a peer that is behind can hold beyond what its window shows: in the kernel, and in the program's buffer. */
const UNSEEN_BYTES = 256 * 1024;
/** A server that closes in good order has read all but what was then on its way. */
const IN_FLIGHT_MS = 1000;
/** Linux lets a receive buffer grow to 6 MiB, unless it is told otherwise or very recent. */
const MAX_BYTES = 6 * 1024 * 1024;

/** Whole messages. */
interface Piece {
  bytes: Buffer;
  at: number;
}

interface Saved {
  peer: string;
  lengths: number[];
  packed: Buffer;
}

function lastWithin(pieces: readonly Buffer[], maxBytes: number): Buffer[] {
  let bytes = 0;
  return pieces.slice(pieces.findLastIndex(({ length }) => (bytes += length) > maxBytes) + 1);
}

export const isBehind = ({ isPeerFull, unreadBytes }: WatchedStream): boolean => isPeerFull || unreadBytes > TAIL_BYTES;

export class SentTail {
  /** To go before anything else, oldest first. */
  repeats: Buffer[] = [];
  #pieces: Piece[] = [];
  #bytes = 0;
  #saved: "nothing" | "all" | "an older tail" = "nothing";
  #packer: TailPacker | undefined;
  readonly #clock: Clock;
  readonly #slot: { get(): Saved | undefined; set(value: Saved | undefined): void };

  /** `peer` names the server and its framing, since the bytes are of no use to another. */
  constructor(
    context: Pick<TargetContext, "clock" | "saved">,
    private readonly peer: string,
  ) {
    this.#clock = context.clock;
    this.#slot = context.saved<Saved>("repeats");
    const saved = this.#slot.get();
    if (saved) this.#saved = "all";
    if (saved?.peer !== peer) return;
    const bytes = gunzipSync(saved.packed);
    let at = 0;
    this.repeats = saved.lengths.map((length) => bytes.subarray(at, (at += length)));
  }

  get isHolding(): boolean {
    return this.#bytes > 0;
  }

  /** Repeats are acknowledged first. */
  acknowledged(bytes: Buffer, { widestWindowBytes }: WatchedStream): void {
    if (!this.repeats.shift() && this.#saved === "all") this.#saved = "an older tail";
    this.#pieces.push({ bytes, at: this.#clock.monotonic() });
    this.#bytes += bytes.length;
    const keptBytes = Math.min(UNSEEN_BYTES + widestWindowBytes, MAX_BYTES);
    while (this.#bytes > keptBytes) this.#bytes -= this.#pieces.shift()!.bytes.length;
  }

  /** The connection is over. Without it being named, its peer is taken to have read everything. */
  ended(doubted?: WatchedStream): void {
    if (doubted) {
      this.save(doubted);
      this.repeats = this.#repeatsAfter(doubted);
    } else if (this.repeats.length === 0) this.unsave();
    [this.#pieces, this.#bytes] = [[], 0];
  }

  /** For the next start, should the agent end first. */
  save(stream: WatchedStream): void {
    const pieces = this.#saved === "all" ? [] : this.#repeatsAfter(stream);
    if (pieces.length === 0) return;
    const lengths = pieces.map(({ length }) => length);
    this.#slot.set({ peer: this.peer, lengths, packed: (this.#packer ??= new TailPacker()).pack(pieces) });
    this.#saved = "all";
  }

  /** The peer is taking bytes again. */
  unsave(): void {
    if (this.#saved !== "nothing") this.#slot.set(undefined);
    [this.#saved, this.#packer] = ["nothing", undefined];
  }

  #repeatsAfter(stream: WatchedStream): Buffer[] {
    return lastWithin([...this.#doubtful(stream), ...this.repeats], MAX_BYTES);
  }

  #doubtful(stream: WatchedStream): Buffer[] {
    const { isPeerFull, objection, unreadBytes, closedAt = this.#clock.monotonic() } = stream;
    const last = (maxBytes: number, since = -Infinity): Buffer[] =>
      lastWithin(
        this.#pieces.flatMap(({ bytes, at }) => (at >= since ? [bytes] : [])),
        maxBytes,
      );
    if (isPeerFull || objection) return last(UNSEEN_BYTES + unreadBytes);
    // On a link that breaks sooner than the repeats are through, they would go round for ever.
    if (this.repeats.length > 0) return [];
    if (stream.hasEndedInOrder) return last(TAIL_BYTES, closedAt - IN_FLIGHT_MS);
    return last(isBehind(stream) ? UNSEEN_BYTES + unreadBytes : TAIL_BYTES);
  }
}
