/** Calendar periods, counted on wall-clock time: Unix milliseconds shifted by the zone's offset. */
import { DAY_MS } from "../../platform/clock.js";

export const dayOf = (wall: number): number => Math.floor(wall / DAY_MS);

interface Period {
  /** The same for all moments of one period. */
  numberOf(wall: number): number;
  dateFormat: string;
}

/** Day 0, 1 January 1970, was a Thursday. */
function weekFrom(weekday: number): Period {
  return { numberOf: (wall) => Math.floor((dayOf(wall) + 4 - weekday) / 7), dateFormat: "yyyyMMdd" };
}

export const PERIODS = {
  minute: { numberOf: (wall) => Math.floor(wall / 60_000), dateFormat: "yyyyMMddHHmm" },
  hour: { numberOf: (wall) => Math.floor(wall / 3_600_000), dateFormat: "yyyyMMddHH" },
  day: { numberOf: dayOf, dateFormat: "yyyyMMdd" },
  month: {
    numberOf: (wall) => new Date(wall).getUTCFullYear() * 12 + new Date(wall).getUTCMonth(),
    dateFormat: "yyyyMM",
  },
  year: { numberOf: (wall) => new Date(wall).getUTCFullYear(), dateFormat: "yyyy" },
  sunday: weekFrom(0),
  monday: weekFrom(1),
  tuesday: weekFrom(2),
  wednesday: weekFrom(3),
  thursday: weekFrom(4),
  friday: weekFrom(5),
  saturday: weekFrom(6),
  none: { numberOf: () => 0, dateFormat: "yyyyMMdd" },
} satisfies Record<string, Period>;
