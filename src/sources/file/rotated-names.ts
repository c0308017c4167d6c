/** What rotation does to a file's name. */
const PACKED = /\.(gz|xz|bz2|zst|lz4|lzma|zip|Z)$/;
const SUFFIX = /^[._-](\d[\d._T-]*|old|bak)$/;
/** Before the extension, a small number counts only after a dot: worker-1.log is no archive of worker.log. */
const INFIX = /^(\.\d+|[._-]\d{4}[\d._T-]{4,})$/;

export function packingOf(name: string): "none" | "gzip" | "other" {
  return name.endsWith(".gz") ? "gzip" : PACKED.test(name) ? "other" : "none";
}

export function unpackedName(name: string): string {
  return name.replace(PACKED, "");
}

/** The names that this one may be rotated from: app.log for app.log.1, app.log-20260305.gz, app.1.log or app.log.old. */
export function originsOf(name: string): string[] {
  const plain = unpackedName(name);
  const origins = plain === name ? [] : [plain];
  const extensionAt = plain.lastIndexOf(".");
  for (const { index } of plain.matchAll(/(?<=.)[._-]/g)) {
    if (SUFFIX.test(plain.slice(index))) origins.push(plain.slice(0, index));
    if (INFIX.test(plain.slice(index, extensionAt))) origins.push(plain.slice(0, index) + plain.slice(extensionAt));
  }
  return [...new Set(origins)];
}

/** Puts the older first: the higher of two small numbers, and the earlier of two dates. */
export function compareByName(a: string, b: string): number {
  const [numberA, numberB] = [a, b].map((name) => /\.(\d{1,3})(?:\.[a-z]\w*)*$/i.exec(name)?.[1]);
  return numberA && numberB ? Number(numberB) - Number(numberA) : unpackedName(a) < unpackedName(b) ? -1 : 1;
}
