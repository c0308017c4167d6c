/** What a dump's lines say: its reason, its code addresses, and whatever else a profile's groups name. */
import { setProperty } from "../record/properties.js";
import type { Properties } from "../record/record.js";
import type { Line } from "./line-reader.js";
import { findMarker } from "./markers.js";
import type { Groups, Pattern } from "./patterns.js";
import type { Rules } from "./rules.js";

const MAX_ADDRESSES = 64;

export class DumpFacts {
  readonly #details: Properties = {};
  /** For each pattern, since the first one finds the faulting address wherever the dump prints it. */
  readonly #addresses = new Map<Pattern, Set<string>>();

  read(line: Line, { crashDetails, addresses }: Rules): void {
    this.learn(findMarker(crashDetails, line)?.match.groups);
    for (const pattern of addresses) this.#findAddresses(pattern, line.body);
  }

  /** The first word on each matter stands: later ones tell of the consequences. */
  learn(groups: Groups | undefined): void {
    const { reason_end: end, ...named } = groups ?? {};
    if (end !== undefined) named.reason = `${named.reason} ${end}`;
    for (const name in named)
      if (named[name] !== undefined && !Object.hasOwn(this.#details, name))
        setProperty(this.#details, name, named[name]);
  }

  toProperties(isCrash: boolean): Properties {
    const { fallback_reason: fallback, ...properties } = this.#details;
    if (!isCrash) return properties;
    if (fallback !== undefined) properties.reason ??= fallback;
    const addresses = new Set([...this.#addresses.values()].flatMap((some) => [...some]));
    if (addresses.size > 0) properties.addresses = [...addresses];
    return properties;
  }

  #findAddresses(pattern: Pattern, body: string): void {
    const addresses = this.#addresses.get(pattern) ?? new Set();
    this.#addresses.set(pattern, addresses);
    for (let rest = body, found = 0; found < MAX_ADDRESSES && addresses.size < MAX_ADDRESSES; found++) {
      const match = pattern.exec(rest);
      const { address = addresses.size === 0 ? match?.groups?.first_address : undefined } = match?.groups ?? {};
      if (!match || !address) break;
      addresses.add(`0x${address.toLowerCase().replace(/^0x/, "")}`);
      rest = rest.slice(match.index + match[0].length);
    }
  }
}
