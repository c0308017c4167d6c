/** Packs a list of pieces that changes only at its ends, and packs again only what has changed. */
import { gzipBatch } from "../../platform/gzip.js";

const PIECES_IN_MEMBER = 64;

interface Member {
  pieces: Buffer[];
  packed: Buffer;
}

export class TailPacker {
  /** By their first piece. */
  #members = new Map<Buffer, Member>();

  /** Gives gzip members, which unpack as one. */
  pack(pieces: readonly Buffer[]): Buffer {
    const members: Member[] = [];
    for (let start = 0; start < pieces.length; start += members.at(-1)!.pieces.length) {
      const known = this.#members.get(pieces[start]!);
      const isSame = known?.pieces.every((piece, index) => piece === pieces[start + index]);
      members.push(isSame ? known! : this.#packFrom(pieces, start));
    }
    this.#members = new Map(members.map((member) => [member.pieces[0]!, member]));
    return Buffer.concat(members.map(({ packed }) => packed));
  }

  #packFrom(all: readonly Buffer[], start: number): Member {
    const most = all.slice(start, start + PIECES_IN_MEMBER);
    const knownAt = most.findIndex((piece, index) => index > 0 && this.#members.has(piece));
    const pieces = knownAt < 0 ? most : most.slice(0, knownAt);
    // A copy, since zlib's output is a view of a larger buffer.
    return { pieces, packed: Buffer.from(gzipBatch(Buffer.concat(pieces))) };
  }
}
