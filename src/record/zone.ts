/** Time zones. UTC, the default, never touches Intl: loading ICU's data costs megabytes. */

export interface Zone {
  /** `utc`, `local` or an IANA name. */
  readonly name: string;
  /** What to add to a Unix time to get the time on the wall there. */
  offsetMs(time: number): number;
}

const MINUTE_MS = 60_000;

export const UTC: Zone = { name: "utc", offsetMs: () => 0 };
export const LOCAL: Zone = { name: "local", offsetMs: (time) => -new Date(time).getTimezoneOffset() * MINUTE_MS };

function namedZone(name: string): Zone {
  const format = new Intl.DateTimeFormat("en-US", { timeZone: name, timeZoneName: "longOffset" });
  // Offsets change on whole minutes, and neighbouring records mostly share one.
  let known = { minute: NaN, offsetMs: 0 };
  return {
    name: format.resolvedOptions().timeZone,
    offsetMs(time) {
      const minute = Math.floor(time / MINUTE_MS);
      if (minute !== known.minute) {
        const [, sign, hours = 0, minutes = 0] = /GMT([+−-])(\d+):(\d+)/.exec(format.format(time)) ?? [];
        known = { minute, offsetMs: (sign === "+" ? 1 : -1) * (Number(hours) * 60 + Number(minutes)) * MINUTE_MS || 0 };
      }
      return known.offsetMs;
    },
  };
}

/** Throws when the name is unknown. */
export function findZone(name: string): Zone {
  const word = name.trim().toLowerCase();
  if (word === "utc" || word === "local") return word === "utc" ? UTC : LOCAL;
  try {
    return namedZone(name.trim());
  } catch {
    throw new Error(`"${name}" is not a time zone. Write utc, local, or an IANA name like Europe/Berlin.`);
  }
}
