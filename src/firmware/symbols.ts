/** Gives a crash's addresses their functions, files and lines, but never from a firmware that is known not to match. */
import { attempt } from "../platform/attempt.js";
import type { Draft, Properties } from "../record/record.js";
import type { Firmware, FirmwareEntry, Firmwares } from "./firmware.js";
import { buildOf, entriesOfBuild } from "./message.js";
import { describePlace, locate, type Place } from "./places.js";

/** What the device has said of its firmware, in the dump or at boot. Hashes and ids may be prefixes. */
export interface RunningFirmware {
  elf_sha256?: string;
  build_id?: string;
  firmware_version?: string;
  source?: string;
}

const MAX_ADDRESSES = 256;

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

/** Firmwares that agree on a function but not on its line give only the function. */
function common(first: Place[], next: Place[]): Place[] {
  return first.map((place, index) => {
    const { address, function: inside, offset } = place;
    if (JSON.stringify(place) === JSON.stringify(next[index])) return place;
    return inside ? { address, function: inside, offset } : { address };
  });
}

/** Names are given only where all the candidates that know any of the addresses agree. */
function agreed(
  candidates: Iterable<Firmware>,
  addresses: string[],
  dump: string,
): { name: string; places: Place[] } | undefined {
  let first: { name: string; places: Place[] } | undefined;
  for (const firmware of candidates) {
    const places = locate(firmware, addresses, dump);
    if (!places.some((place) => place.function)) continue;
    first ??= { name: firmware.name, places };
    if (places.some((place, index) => place.function !== first!.places[index]!.function)) return undefined;
    first.places = common(first.places, places);
  }
  return first;
}

const hasLines = (places: Place[]): boolean => places.some(({ file }) => file !== undefined);

/** An exception as it was before `nameAddresses` wrote into it. */
export function withoutNames(exception = ""): string {
  return exception.replace(/^(?:0x[0-9a-f]+ | {2}\(inlined by\) |\(assuming ).*\n?/gm, "").trimEnd();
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
  const earlier = properties.backtrace as Place[] | undefined;
  if (!Array.isArray(properties.addresses) || (earlier && hasLines(earlier))) return crash;
  const certain = identified(firmwares, properties, running);
  const candidates = certain ?? (mayAssume ? assumed(firmwares, running) : []);
  const found = agreed(candidates, properties.addresses.slice(0, MAX_ADDRESSES).map(String), crash.message);
  if (!found) return crash;
  const { name, places } = found;
  // A crash that has names already, as from a gateway with symbols alone, can only gain their lines.
  if (earlier && !(hasLines(places) && (certain || properties.firmware === name))) return crash;
  const lines = places.flatMap(describePlace);
  if (!certain) lines.push(`(assuming ${name}: the device does not say which firmware it runs)`);
  const faulting = places[0]!.function;
  // A device's own dump stays as it was printed. The shim's is our wording.
  const isOurs = properties.strings_address !== undefined && faulting && !earlier;
  return {
    ...crash,
    message: isOurs ? crash.message.replace(/$/m, () => ` in ${faulting}`) : crash.message,
    exception: [earlier ? withoutNames(crash.exception) : crash.exception, ...lines].filter(Boolean).join("\n"),
    properties: {
      ...properties,
      ...(faulting && { function: faulting }),
      backtrace: places,
      firmware: name,
      firmware_match: certain ? "exact" : "assumed",
    },
  };
}
