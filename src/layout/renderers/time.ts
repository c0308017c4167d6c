/** Dates, times and spans of time. */
import { DAY_MS } from "../../platform/clock.js";
import { compileDateFormat, type DateNames } from "../../record/date-format.js";
import { LOCAL, UTC, type Zone } from "../../record/zone.js";
import { defineRenderer, type Render, type RendererDefinition } from "../definition.js";
import { CULTURE, dateNamesIn } from "./culture.js";
import { oncePerRecord, timeOf, trusted } from "./shared.js";

const TICKS_AT_1970 = 621_355_968_000_000_000n;
const UNIVERSAL_TIME = { type: "boolean" } as const;
const SPAN_FORMAT = { type: "choice", choices: ["ms", "s", "clock"], default: "ms" } as const;

function dateRenderer(format: string, universalTime: boolean | undefined, zone: Zone, names?: DateNames): Render {
  const wanted = universalTime ? UTC : universalTime === false && zone === UTC ? LOCAL : zone;
  const show = compileDateFormat(format, wanted, names);
  return trusted((record) => show(timeOf(record)));
}

function fixedDate(name: string, format: string): RendererDefinition {
  return defineRenderer({
    name,
    description: `The time as \`${format}\`.`,
    options: { universalTime: UNIVERSAL_TIME },
    create: ({ universalTime }, { zone }) => dateRenderer(format, universalTime, zone),
  });
}

function spanText(ms: number, format: string): string {
  if (format === "ms" || !Number.isFinite(ms)) return String(ms);
  if (format === "s") return (ms / 1000).toFixed(3);
  const days = Math.floor(Math.abs(ms) / DAY_MS);
  return `${ms < 0 ? "-" : ""}${days ? `${days}.` : ""}${new Date(Math.abs(ms) % DAY_MS).toISOString().slice(11, 23)}`;
}

export const TIME_RENDERERS: readonly RendererDefinition[] = [
  defineRenderer({
    name: "date",
    description: "The time in a .NET date format. `culture` names the months and days.",
    options: {
      format: { type: "text", default: "yyyy/MM/dd HH:mm:ss.fff" },
      universalTime: UNIVERSAL_TIME,
      culture: CULTURE,
    },
    defaultOption: "format",
    create: ({ format, universalTime, culture }, { zone }) =>
      dateRenderer(format, universalTime, zone, dateNamesIn(culture)),
  }),
  fixedDate("longdate", "yyyy-MM-dd HH:mm:ss.ffff"),
  fixedDate("shortdate", "yyyy-MM-dd"),
  fixedDate("time", "HH:mm:ss.ffff"),
  defineRenderer({
    name: "ticks",
    description: "The time in units of 100 ns since the year 1.",
    create: (_, { zone }) =>
      trusted((record) => {
        const time = timeOf(record);
        return String(BigInt(Math.floor(time + zone.offsetMs(time))) * 10_000n + TICKS_AT_1970);
      }),
  }),
  defineRenderer({
    name: "uptime",
    description: "How long the device had been up, from the property `uptime_ms`: `1234`, `1.234` or `00:00:01.234`.",
    options: { format: SPAN_FORMAT },
    defaultOption: "format",
    create: ({ format }) =>
      trusted(({ properties }) => {
        const ms = properties?.uptime_ms;
        return typeof ms === "number" || typeof ms === "bigint" ? spanText(Number(ms), format) : "";
      }),
  }),
  defineRenderer({
    name: "elapsed-time",
    description: "The time since the previous record on this target, in the formats of `uptime`. The first has 0.",
    options: { format: SPAN_FORMAT },
    defaultOption: "format",
    create({ format }) {
      let previous: number | undefined;
      return trusted(
        oncePerRecord((record) => {
          const time = timeOf(record);
          const ms = time - (previous ?? time);
          // A header's blank event is no record.
          if (record.level !== "off") previous = time;
          return spanText(ms, format);
        }),
      );
    },
  }),
];
