/** Others' formats, by the name of their device. Each is loaded only when a source or a stored record needs it. */
import type { BinaryFormat } from "./format.js";

interface Listing {
  /** Reads the text between the frames. */
  profile: string;
  load(): Promise<{ format: BinaryFormat }>;
}

export const FORMATS: ReadonlyMap<string, Listing> = new Map([
  ["defmt", { profile: "auto", load: () => import("./defmt/index.js") }],
  ["zephyr-dictionary", { profile: "zephyr", load: () => import("./zephyr.js") }],
  ["pigweed", { profile: "auto", load: () => import("./pigweed.js") }],
  ["esp-idf", { profile: "esp-idf", load: () => import("./esp-idf.js") }],
]);
