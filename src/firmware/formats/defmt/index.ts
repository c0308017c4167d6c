/** Rust's defmt: a frame is the index of its format, the timestamp's arguments, and then its own. */
import type { Draft, Properties } from "../../../record/record.js";
import { argumentName, defineFormat, perTable } from "../stream.js";
import type { DefmtTable } from "../tables.js";
import { DefmtCutter } from "./cutter.js";
import { Display } from "./display.js";
import { crashOf, isPanic } from "./panic.js";
import { undoRzcobs } from "./rzcobs.js";
import { TIME_DECIMALS } from "./scalars.js";
import { Strings } from "./strings.js";
import { ValueReader, type Nested } from "./values.js";

const stringsOf = perTable((table: DefmtTable) => new Strings(table));

/** By the count of decimals. A power is slow to work out for each frame. */
const TICKS_A_SECOND = [1, 10, 100, 1e3, 1e4, 1e5, 1e6];

/** A timestamp is an uptime only if its hint gives the unit. */
function addTime(properties: Properties, stamp: Nested, display: Display): void {
  const { sent } = stamp.template;
  const decimals = sent.length === 1 ? TIME_DECIMALS.get(sent[0]!.hint?.name ?? "") : undefined;
  const [count] = stamp.values;
  if (decimals !== undefined && typeof count === "number")
    properties.uptime_ms = (count * 1000) / TICKS_A_SECOND[decimals]!;
  else properties.device_time = display.text(stamp);
}

function read(frame: Buffer, table: DefmtTable): Draft[] | undefined {
  const bytes = undoRzcobs(frame);
  if (!bytes) return undefined;
  const strings = stringsOf(table);
  const reader = new ValueReader(bytes, strings);
  const entry = reader.entry();
  if (!entry?.level) return undefined;
  const stamp = strings.timestamp && reader.nested(strings.timestamp);
  const call = reader.nested(entry.template);
  if (!reader.isExact) return undefined;
  const display = new Display(strings);
  const properties: Properties = {};
  for (const hole of call.template.sent)
    properties[argumentName(hole.position)] = display.property(hole, call.values[hole.position]!);
  if (stamp) addTime(properties, stamp, display);
  const draft = {
    level: entry.level,
    logger: entry.crate,
    message: display.text(call),
    template: entry.text,
    properties,
  };
  return [isPanic(draft) ? crashOf([draft]) : draft];
}

export const format = defineFormat({
  name: "defmt",
  kindOf: () => "defmt",
  read,
  cut: (stream) => new DefmtCutter(stream),
});
