/** The gateway's side of the firmware shim, and names for any firmware's crashes. */
import type { Firmwares } from "./firmware.js";

export { createWireDecoder } from "./decoder.js";
export { describeCrash } from "./describe.js";
export { NO_FIRMWARES, type Firmwares } from "./firmware.js";
export { createRevealer } from "./reveal.js";
export { firmwareStore } from "./store.js";
export { nameAddresses, type RunningFirmware } from "./symbols.js";

/** For `parse --elf`. */
export async function firmwareOfElf(path: string, warn: (message: string) => void): Promise<Firmwares> {
  const { onlyFirmware, readFirmwareFile } = await import("./manage.js");
  return onlyFirmware(await readFirmwareFile(path, { warn }));
}
