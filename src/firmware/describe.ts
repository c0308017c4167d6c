/** All that is added to a crash: what its core dump holds, the names of its addresses, and its signature. */
import { attempt } from "../platform/attempt.js";
import type { Draft } from "../record/record.js";
import { withCoreDump } from "./coredump/index.js";
import type { Firmwares } from "./firmware.js";
import { signatureOf } from "./signature.js";
import { nameAddresses } from "./symbols.js";

/** A crash may come here again, on a hub or on its way to a reader. It keeps its signature unless it gains names. */
export function describeCrash<T extends Draft>(crash: T, firmwares: Firmwares, source?: string, mayAssume = true): T {
  const read = withCoreDump(crash);
  const named = nameAddresses(read, firmwares, { ...read.properties, source }, mayAssume);
  if (named === read && typeof read.properties?.signature === "string") return read;
  // A relayed crash can hold anything under the keys that are read.
  const signature = attempt(() => signatureOf(named)) ?? signatureOf({ level: named.level, message: named.message });
  return { ...named, properties: { ...named.properties, signature } };
}
