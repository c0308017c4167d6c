/** The gateway's side of binary logs, and names for any firmware's crashes. */
import type { Firmware, Firmwares } from "./firmware.js";

export { createWireDecoder, shimFormat } from "./decoder.js";
export { describeCrash } from "./describe.js";
export { NO_FIRMWARES, type Firmwares } from "./firmware.js";
export type { BinaryFormat, StreamDecoding } from "./formats/format.js";
export { createRevealer } from "./reveal.js";
export { firmwareStore } from "./store.js";
export { nameAddresses, type RunningFirmware } from "./symbols.js";

/** For `parse --elf`. */
export async function firmwareOfFiles(paths: string[], warn: (message: string) => void): Promise<Firmwares> {
  const { onlyFirmware, readFirmwareFile } = await import("./manage.js");
  const firmwares: Firmware[] = [];
  for (const path of paths) firmwares.push(await readFirmwareFile(path, { warn }));
  return onlyFirmware(...firmwares);
}
