import * as z from "zod";
import {
  choice,
  duration,
  flag,
  level,
  listOf,
  mapOf,
  optional,
  orDefault,
  refuse,
  scalar,
  size,
  text,
  type Values,
} from "../config/options.js";
import { parseDuration } from "../config/units.js";
import { ENCODINGS } from "../decode/encoding.js";
import { deviceNames, type ProfileData } from "../decode/profile.js";
import { condition } from "../layout/config-options.js";

function readRate(text: string): { count: number; perMs: number } {
  const [, count, amount, unit = "s"] = /^\s*(\d+)\s*(?:\/\s*(\d*)\s*([a-z]+))?\s*$/i.exec(text) ?? [];
  const perMs = parseDuration(`${amount || 1}${unit}`);
  return Number(count) > 0 && perMs
    ? { count: Number(count), perMs }
    : refuse(`"${text}" is not a rate. Write it like 1000/s or 500/10m.`);
}

function readBootLoop(text: string): { count: number; perMs: number } {
  const rate = readRate(text);
  return rate.count >= 2 && rate.count <= 1000
    ? rate
    : refuse(`"${text}" is no loop. Write 2 to 1000 boots, like 5/10m.`);
}

const DEVICE = "The profile that decodes its lines, or the format of its binary log.";
const propertyValue = z.union([z.number(), z.boolean(), text("A property's value.")], {
  error: "must be a text, a number, true or false.",
});
const pattern = text("A regular expression, in single quotes.");

/** The options that every source has. */
export const captureOptions = {
  device: orDefault(text(DEVICE).meta({ description: DEVICE, examples: deviceNames() }), "auto"),
  firmware: optional(
    listOf(
      "The added firmware whose table reads its binary log. Default: the newest of that kind.",
      text("A name from `firmware list`, or the start of its SHA-256."),
    ),
  ),
  encoding: orDefault(choice("How its text is encoded.", ENCODINGS), "utf-8"),
  properties: optional(mapOf(propertyValue).describe("Added to each of its records.")),
  redact: optional(listOf("Patterns whose matches become [redacted] before anything is stored.", pattern)),
  message_templates: orDefault(flag("Render the message of a JSON record that has a template."), true),
  silent_after: optional(duration("Raise an alert when nothing has come for this long.", "100ms")),
  boot_loop: orDefault(scalar("Raise an alert at this many boots in this time, like 5/10m.", readBootLoop), "5/10m"),
  min_level: orDefault(level("Records below this level are not stored."), "trace"),
  drop_when: optional(condition("Records that meet this condition are not stored.")),
  fold_repeats: optional(
    duration("Store the first of a run of like lines, and then its count at most this long after.", "100ms"),
  ),
  redraws: orDefault(choice("Which states of a line that is redrawn with CR are stored.", ["all", "last"]), "all"),
  max_line: orDefault(size("A longer line is cut, and a gap says by how much.", "16B", "1MiB"), "64KiB"),
  rate_limit: optional(scalar("The most records to store, like 1000/s. A gap counts the rest.", readRate)),
};

export type CaptureOptions = Values<typeof captureOptions> & {
  /** The user's own profiles, put here once the config's folder of them has been read. */
  profiles?: ProfileData[];
};
