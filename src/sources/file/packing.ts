/** How a file is packed. Logrotate's `compressext` can be anything, so an unknown extension leaves it to the first bytes. */
import { closeSync, constants, openSync, readSync } from "node:fs";
import { attempt } from "../../platform/attempt.js";
import { packingOf, type Packing } from "./rotated-names.js";

const STAMP_AND_EXTENSION = /\d(?!\.log$)(\.[a-z]\w*)+$/i;
const GZIP = /^1f8b08/;
/** xz, bzip2, zstd, lz4 and zip. */
const OTHERS = /^(fd377a58|425a683.|28b52ffd|04224d18|504b0304)/;

/** Undefined if the name says all there is to know. */
export function hiddenPacking(path: string): Packing | undefined {
  if (packingOf(path) !== "none" || !STAMP_AND_EXTENSION.test(path)) return undefined;
  const first = Buffer.alloc(4);
  attempt(() => {
    const fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY);
    attempt(() => readSync(fd, first));
    closeSync(fd);
  });
  const magic = first.toString("hex");
  return GZIP.test(magic) ? "gzip" : OTHERS.test(magic) ? "other" : undefined;
}

export const packingIn = (file: { path: string; packing?: Packing }): Packing => file.packing ?? packingOf(file.path);

/** The path that a packed file had before. */
export const originalOf = ({ path }: { path: string }): string => path.replace(/\.\w+$/, "");
