/** A small file that says whether the last run ended with everything sealed. Losing it costs one needless gap. */
import { dirname } from "node:path";
import { withFile, type Flash } from "../platform/file-system.js";
import { FORMAT_VERSION, newerFormatError, type DropReason } from "./header.js";
import { frameValue, unframeValue } from "./packing.js";

export interface Manifest {
  version: number;
  /** The store's lasting id: that of its first journal. */
  journal: string;
  /** The id that the last run numbered its records under. */
  issuing?: string;
  host: string;
  /** With `closed`, the last number issued. Otherwise a number that was issued. */
  lastSeq: number;
  skipped: number;
  closed: boolean;
  /** Where the power cut before this run began. Its gap is only staged at first, and a second cut could take it. */
  cutAt?: number | null;
  /** Why the oldest records are gone, once any are. */
  discardReason?: DropReason | null;
  /** Why the newest records were not sealed, if they were not. */
  dropReason?: DropReason | null;
}

const MAX_BYTES = 4096;

export async function readManifest(flash: Flash, path: string): Promise<Manifest | undefined> {
  const bytes = await withFile(flash.open(path, "read"), (file) => file.read(0, MAX_BYTES)).catch(() => undefined);
  const manifest = unframeValue<Manifest>(bytes);
  if (manifest && manifest.version > FORMAT_VERSION) throw newerFormatError(path, manifest.version);
  return manifest;
}

export async function writeManifest(flash: Flash, path: string, manifest: Manifest): Promise<void> {
  const draft = `${path}.new`;
  await flash.remove(draft);
  await withFile(flash.open(draft, "create"), async (file) => {
    await file.write(0, frameValue(manifest));
    await file.sync();
  });
  // Whatever stands there and is no file would block the rename for ever.
  if ((await flash.sizeOf(path)) === undefined) await flash.remove(path);
  await flash.rename(draft, path);
  await flash.syncFolder(dirname(path));
}
