/** Where in one firmware's source a crash's addresses are, and how that is written. */
import { attempt } from "../platform/attempt.js";
import { MACHINE, type Firmware } from "./firmware.js";
import { findFrames, type SourceFrame } from "./line-table.js";

/** An entry of `backtrace`. Its function, file and line are those of the function that the code is part of. */
export interface Place extends SourceFrame {
  address: string;
  offset?: number;
  /** The calls that were inlined there, the innermost first. */
  inlined?: SourceFrame[];
}

const LABELLED_PC = /\b(?:m?e?pc|[er]ip|elr\w{0,4})\W{1,12}(?:0x)?([0-9a-f]{4,16})\b/gi;
/** In all of one crash. Later addresses get only the function that holds them. */
const MAX_INLINED_FRAMES = 512;

/** A call that never returns may be the last thing in its line or function, so a return address is looked up in the call. */
function addressesInside({ is_thumb, machine }: Firmware, addresses: number[], dump: string): number[] {
  if (is_thumb) return addresses.map((address) => (address % 2 === 1 ? address - 2 : address));
  // ESP-IDF's backtraces for Xtensa have stepped back already.
  if (machine === undefined || machine === MACHINE.xtensa) return addresses;
  const counters = new Set([addresses[0], ...[...dump.matchAll(LABELLED_PC)].map((match) => parseInt(match[1]!, 16))]);
  return addresses.map((address) => (counters.has(address) ? address : address - 1));
}

/** `dump` tells which of the addresses are program counters. The others are taken to be return addresses. */
export function locate(firmware: Firmware, addresses: string[], dump: string): Place[] {
  const { functions, lines, is_thumb } = firmware;
  const values = addresses.map(Number);
  const insides = addressesInside(firmware, values, dump);
  const frames = lines && attempt(() => findFrames(lines, insides));
  let inlinedCount = 0;
  return addresses.map((address, index) => {
    const [value, inside] = [values[index]!, insides[index]!];
    const symbol = functions.findLast(([start, size]) => start <= inside && inside < start + size);
    const inlined = frames?.[index] ?? [];
    const outer = inlined.pop();
    const name = outer?.function ?? symbol?.[2];
    inlinedCount += inlined.length;
    return {
      address,
      ...outer,
      ...(name && { function: name }),
      ...(symbol && { offset: value - (is_thumb ? value % 2 : 0) - symbol[0] }),
      ...(inlined.length > 0 && inlinedCount <= MAX_INLINED_FRAMES && { inlined }),
    };
  });
}

/** A line for each frame, in the order and the words of `addr2line -a -p -i -f`. */
export function describePlace(place: Place): string[] {
  const frames: (SourceFrame & Pick<Place, "offset">)[] = [...(place.inlined ?? []), place];
  return frames.map(({ function: name = "?", offset, file, line = "?" }, index) => {
    const lead = index === 0 ? place.address : "  (inlined by)";
    return `${lead} ${name}${offset === undefined ? "" : `+0x${offset.toString(16)}`}${file ? ` at ${file}:${line}` : ""}`;
  });
}
