import { gzipSync } from "node:zlib";

const FLOOD_BYTES = 128 * 1024;

/** Much data at once means a flood, where CPU is what counts. Little means a trickle, where flash wear and the data plan are. */
export function gzipBatch(batch: string | Uint8Array): Buffer {
  return gzipSync(batch, batch.length >= FLOOD_BYTES ? { level: 1, memLevel: 6, chunkSize: 64 * 1024 } : { level: 6 });
}
