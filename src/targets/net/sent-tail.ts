/**
 * The latest bytes that a peer's TCP has acknowledged, and that its program may not have read. Those that fall into
 * doubt go again, and are saved until they have: their records count as delivered, so no cursor would bring them back.
 */
import { gunzipSync } from "node:zlib";
import type { TargetContext } from "../../delivery/target.js";
import { gzipBatch } from "../../platform/gzip.js";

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

/** The last so many bytes, as far as they were acknowledged since then. */
export interface Doubt {
  bytes: number;
  since: number;
}

function lastWithin(pieces: readonly Buffer[], maxBytes: number): Buffer[] {
  let bytes = 0;
  return pieces.slice(pieces.findLastIndex(({ length }) => (bytes += length) > maxBytes) + 1);
}

export class SentTail {
  /** To go before anything else, oldest first. */
  repeats: Buffer[] = [];
  #pieces: Piece[] = [];
  #bytes = 0;
  #saved: "nothing" | "all" | "an older tail" = "nothing";
  readonly #slot: { get(): Saved | undefined; set(value: Saved | undefined): void };

  /** `peer` names the server and its framing, since the bytes are of no use to another. */
  constructor(
    context: Pick<TargetContext, "saved">,
    private readonly peer: string,
  ) {
    this.#slot = context.saved<Saved>("repeats");
    const saved = this.#slot.get();
    if (saved) this.#saved = "all";
    if (saved?.peer !== peer) return;
    const bytes = gunzipSync(saved.packed);
    let at = 0;
    this.repeats = saved.lengths.map((length) => bytes.subarray(at, (at += length)));
  }

  /** Repeats are acknowledged first. Of the tail, only `keptBytes` can be in doubt. */
  acknowledged(bytes: Buffer, at: number, keptBytes: number): void {
    if (!this.repeats.shift() && this.#saved === "all") this.#saved = "an older tail";
    this.#pieces.push({ bytes, at });
    this.#bytes += bytes.length;
    while (this.#bytes > Math.min(keptBytes, MAX_BYTES)) this.#bytes -= this.#pieces.shift()!.bytes.length;
  }

  /** The connection is over. Without a doubt, its peer is taken to have read everything. */
  ended(doubt?: Doubt): void {
    if (doubt) {
      this.save(doubt);
      this.repeats = this.#repeatsAfter(doubt);
    } else if (this.repeats.length === 0) this.unsave();
    [this.#pieces, this.#bytes] = [[], 0];
  }

  /** For the next start, should the agent end before the connection does. */
  save(doubt: Doubt): void {
    const pieces = this.#saved === "all" ? [] : this.#repeatsAfter(doubt);
    if (pieces.length === 0) return;
    const lengths = pieces.map(({ length }) => length);
    this.#slot.set({ peer: this.peer, lengths, packed: gzipBatch(Buffer.concat(pieces)) });
    this.#saved = "all";
  }

  /** The peer is taking bytes again. */
  unsave(): void {
    if (this.#saved !== "nothing") this.#slot.set(undefined);
    this.#saved = "nothing";
  }

  #repeatsAfter({ bytes, since }: Doubt): Buffer[] {
    const recent = this.#pieces.flatMap((piece) => (piece.at >= since ? [piece.bytes] : []));
    return lastWithin([...lastWithin(recent, bytes), ...this.repeats], MAX_BYTES);
  }
}
