/** Gives a crash's addresses their function names, but never from a firmware that is known not to match. */
import { attempt } from "../platform/attempt.js";
import type { Draft, Properties } from "../record/record.js";
import type { Firmware, FirmwareEntry, Firmwares } from "./firmware.js";
import { buildOf, entriesOfBuild } from "./message.js";

/** What the device has said of its firmware, in the dump or at boot. Hashes and ids may be prefixes. */
export interface RunningFirmware {
  elf_sha256?: string;
  build_id?: string;
  firmware_version?: string;
  source?: string;
}

interface Place {
  address: string;
  function?: string;
  offset?: number;
}

function locate({ functions, is_thumb }: Firmware, address: string): Place {
  const value = Number(address);
  const isThumbReturn = is_thumb && value % 2 === 1;
  const code = isThumbReturn ? value - 1 : value;
  // A call that never returns may be the last thing in its function, so a return address is looked up in the call.
  const inside = isThumbReturn ? code - 1 : code;
  const found = functions.findLast(([start, size]) => start <= inside && inside < start + size);
  return found ? { address, function: found[2], offset: code - found[0] } : { address };
}

/** ESP-IDF prints zeros when the flashing tool left the hash out. */
function usable(printed: unknown): string | undefined {
  const digits = typeof printed === "string" ? /^(?:0x)?([0-9a-f]*)/.exec(printed.toLowerCase())![1]! : "";
  return /[^0]/.test(digits) ? digits : undefined;
}

function* loaded(entries: FirmwareEntry[], fits: (firmware: Firmware) => boolean = () => true): Generator<Firmware> {
  for (const entry of entries) {
    const firmware = entry.load();
    if (firmware && fits(firmware)) yield firmware;
  }
}

/** Undefined when the device has not said which firmware it runs. */
function identified(firmwares: Firmwares, crash: Properties, running: RunningFirmware): Iterable<Firmware> | undefined {
  const build = crash.strings_address === undefined ? undefined : buildOf(crash);
  if (build) return loaded(entriesOfBuild(firmwares, build), (it) => it.dictionary?.address === crash.strings_address);
  const hash = usable(running.elf_sha256);
  if (hash) return loaded(firmwares.entries().filter(({ sha256 }) => sha256.startsWith(hash)));
  const id = usable(running.build_id);
  if (!id) return undefined;
  return loaded(firmwares.entries().filter((entry) => entry.gnuBuildId?.startsWith(id) || entry.shimBuildId === id));
}

function assumed(firmwares: Firmwares, { source, firmware_version: version }: RunningFirmware): Firmware[] {
  const possible = [...loaded(firmwares.entries())].filter(
    ({ is_relocatable, banners }) =>
      !is_relocatable && (!version || banners.length === 0 || banners.some((it) => it.includes(`${version} `))),
  );
  const chosen = possible.filter((firmware) => firmware.source !== undefined && firmware.source === source);
  if (chosen.length > 0) return [chosen.reduce((newest, next) => (next.added > newest.added ? next : newest))];
  return possible.filter((firmware) => firmware.source === undefined);
}

/** Names are given only where all the candidates that know any of the addresses agree. */
function agreed(candidates: Iterable<Firmware>, addresses: string[]): { name: string; places: Place[] } | undefined {
  let first: { name: string; places: Place[] } | undefined;
  for (const firmware of candidates) {
    const places = addresses.map((address) => locate(firmware, address));
    if (!places.some((place) => place.function)) continue;
    first ??= { name: firmware.name, places };
    if (places.some((place, index) => place.function !== first!.places[index]!.function)) return undefined;
  }
  return first;
}

/** With `mayAssume`, a crash that does not say which firmware it comes from is named too, and marked. */
export function nameAddresses<T extends Draft>(
  crash: T,
  firmwares: Firmwares,
  running: RunningFirmware = {},
  mayAssume = true,
): T {
  // A relayed crash can hold anything under these keys, and a stored firmware can be damaged.
  return attempt(() => withNames(crash, firmwares, running, mayAssume)) ?? crash;
}

function withNames<T extends Draft>(crash: T, firmwares: Firmwares, running: RunningFirmware, mayAssume: boolean): T {
  const { properties = {} } = crash;
  if (!Array.isArray(properties.addresses) || properties.backtrace !== undefined) return crash;
  const certain = identified(firmwares, properties, running);
  const candidates = certain ?? (mayAssume ? assumed(firmwares, running) : []);
  const found = agreed(candidates, properties.addresses.map(String));
  if (!found) return crash;
  const { name, places } = found;
  const lines = places.map(({ address, function: inside, offset = 0 }) =>
    inside ? `${address} ${inside}+0x${offset.toString(16)}` : `${address} ?`,
  );
  if (!certain) lines.push(`(assuming ${name}: the device does not say which firmware it runs)`);
  const faulting = places[0]!.function;
  // A device's own dump stays as it was printed. The shim's is our wording.
  const isOurs = properties.strings_address !== undefined && faulting;
  return {
    ...crash,
    message: isOurs ? crash.message.replace(/$/m, () => ` in ${faulting}`) : crash.message,
    exception: [crash.exception, ...lines].filter(Boolean).join("\n"),
    properties: {
      ...properties,
      ...(faulting && { function: faulting }),
      backtrace: places,
      firmware: name,
      firmware_match: certain ? "exact" : "assumed",
    },
  };
}
