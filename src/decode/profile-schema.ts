/** What a profile may hold. devices/profile.schema.json is made from this. */
import * as z from "zod";
import { LEVELS } from "../record/level.js";

const strict = <Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> =>
  z.strictObject(shape, {
    error: ({ code }) => (code === "unrecognized_keys" ? Object.keys(shape).join(",") : undefined),
  });
const list = <Item extends z.ZodType>(item: Item, description: string): z.ZodOptional<z.ZodArray<Item>> =>
  z.array(item, { error: "must be a list. Start each item with a dash." }).describe(description).optional();

const pattern = z.string({ error: "must be a pattern. Put it in single quotes." });
const auto = z.boolean().describe("False for a pattern too common to tell `auto` that this is the profile.").optional();
const markerFields = {
  match: pattern.describe("Looked for in a line's message.").optional(),
  logger: z.string().describe("The line must have this logger. A last * stands for any ending.").optional(),
  after: pattern.describe("The line before must match this.").optional(),
  auto,
};
const marker = z.union([pattern, strict(markerFields)], { error: "must be a pattern, or a map of match and logger." });

const banner = strict({
  ...markerFields,
  stage: z.int().min(1).max(9).describe("A banner of a later stage belongs to the same boot. By default 9.").optional(),
  any_order: z.boolean().describe("It may come anywhere among a boot's loaders, but only once.").optional(),
  not_after: pattern.describe("It is no boot when the line before matches this.").optional(),
  stamped: z.boolean().describe("It is no boot when it lacks an uptime and earlier lines had one.").optional(),
});

const line = strict({
  match: pattern,
  auto,
  continues: list(pattern, "Lines that join the record before them."),
  wraps: z.boolean().describe("The message may be a line of another profile.").optional(),
});

const dump = strict({
  starts: z.array(marker).min(1).describe("Its first line."),
  ends: list(marker, "Its last line."),
  continues: list(marker, "If given, it ends before the first line that is none of these."),
  pauses: list(marker, "Its last line, unless a line of `ends` or `resumes` follows."),
  resumes: list(marker, "Lines that belong to it even after a pause or a jump in the uptime."),
  max_strays: z
    .int()
    .min(0)
    .max(100)
    .describe("It waits through this many other lines for more of its own.")
    .optional(),
  stamped: z.boolean().describe("If its first line has an uptime, each of its lines has a true one.").optional(),
  sequel: z.boolean().describe("It is only an error when this boot has had a crash, which caused it.").optional(),
  level: z.enum(LEVELS).describe("By default fatal, which makes it a crash.").optional(),
  max_lines: z.int().min(1).describe("It ends after this many lines.").optional(),
});

const keys = z.array(z.string()).optional();

export const profileSchema = strict({
  name: z
    .string({ error: "is missing. Add one, like `name: my-board`." })
    .regex(/^\w[\w.-]{0,63}$/, "is not a usable name. Use letters, digits, dots, dashes and underscores.")
    .describe("What a source's `device` says."),
  description: z.string().optional(),
  extends: z.string().describe("A profile whose rules apply after these.").optional(),
  lines: list(
    z.union([pattern, line], { error: "must be a pattern, or a map of match and continues." }),
    "Tried in order. The groups level, logger and message fill the record; others become properties.",
  ),
  levels: z.record(z.string(), z.enum(LEVELS)).describe("The device's words for levels.").optional(),
  numbers: list(z.string(), "The groups that hold numbers."),
  format: z.enum(["json", "logfmt"]).describe("Lines are made of named fields.").optional(),
  fields: strict({ level: keys, message: keys, template: keys, logger: keys, exception: keys, device_time: keys })
    .describe("For a format, the keys that may hold each part of the record.")
    .optional(),
  framing: z.enum(["syslog"]).describe("A datagram is one record, and a stream may count octets.").optional(),
  boot: strict({
    banners: list(z.union([pattern, banner], { error: "must be a pattern, or a map with match." }), "A boot's lines."),
    details: list(marker, "Later lines whose groups become properties of the boot record."),
    ends: list(marker, "No more details come after this line."),
    hands_over: list(marker, "What runs next may print its own banner and restart the uptime."),
    chains: list(marker, "A loader's banner comes once more after this line, in the same boot."),
    replays: list(marker, "A command that prints this boot's earlier lines again."),
    reasons: z.record(z.string(), z.string()).describe("Names for the codes in reset_reason.").optional(),
  }).optional(),
  dumps: list(dump, "Runs of lines that are one record."),
  interrupts: list(pattern, "How a dump's first line starts, when it can break into an unfinished line."),
  crash_details: list(marker, "Lines of a crash whose groups become its properties."),
  addresses: list(pattern, "Finds a crash's code addresses, in the group `address`; the faulting one first."),
  dropped: list(marker, "The device's own report of lost messages, with their number in the group `lost`."),
  examples: list(
    strict({ text: z.string(), records: z.array(z.record(z.string(), z.unknown())) }),
    "Text, and the records that it must give.",
  ),
});

export type ProfileData = z.infer<typeof profileSchema>;
export type MarkerData = string | z.infer<typeof banner>;
