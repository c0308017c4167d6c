import { choice, level, optional, orDefault, refuse, scalar, size, type Values } from "../config/options.js";
import { parseDuration } from "../config/units.js";
import { DEVICE_NAMES } from "../decode/profile.js";

function readRate(text: string): { count: number; perMs: number } {
  const [, count, amount, unit = "s"] = /^\s*(\d+)\s*(?:\/\s*(\d*)\s*([a-z]+))?\s*$/i.exec(text) ?? [];
  const perMs = parseDuration(`${amount || 1}${unit}`);
  return Number(count) > 0 && perMs
    ? { count: Number(count), perMs }
    : refuse(`"${text}" is not a rate. Write it like 1000/s or 500/10m.`);
}

/** The options that every source has. */
export const captureOptions = {
  device: orDefault(choice("The profile that decodes its lines.", DEVICE_NAMES), "auto"),
  min_level: orDefault(level("Records below this level are not stored."), "trace"),
  max_line: orDefault(size("A longer line is cut, and a gap says by how much.", "16B", "1MiB"), "64KiB"),
  rate_limit: optional(scalar("The most records to store, like 1000/s. A gap counts the rest.", readRate)),
};

export type CaptureOptions = Values<typeof captureOptions>;
