/** .NET's date formats, compiled once. */
import { UTC, type Zone } from "./zone.js";

type DateFormat = (time: number) => string;
type Token = (wall: Date, offsetMs: number) => string;

export interface DateNames {
  months: readonly string[];
  shortMonths: readonly string[];
  days: readonly string[];
  shortDays: readonly string[];
}

const months = "January February March April May June July August September October November December".split(" ");
const days = "Sunday Monday Tuesday Wednesday Thursday Friday Saturday".split(" ");
const shorten = (name: string): string => name.slice(0, 3);
const INVARIANT_NAMES: DateNames = { months, days, shortMonths: months.map(shorten), shortDays: days.map(shorten) };

const WHOLE_FORMATS: Record<string, string> = {
  o: "yyyy-MM-ddTHH:mm:ss.fffffffK",
  s: "yyyy-MM-ddTHH:mm:ss",
  u: "yyyy-MM-dd HH:mm:ssZ",
  r: "ddd, dd MMM yyyy HH:mm:ss 'GMT'",
  d: "MM/dd/yyyy",
  D: "dddd, dd MMMM yyyy",
  f: "dddd, dd MMMM yyyy HH:mm",
  F: "dddd, dd MMMM yyyy HH:mm:ss",
  t: "HH:mm",
  T: "HH:mm:ss",
  g: "MM/dd/yyyy HH:mm",
  G: "MM/dd/yyyy HH:mm:ss",
  m: "MMMM dd",
  y: "yyyy MMMM",
};

const TOKEN = /\.?F{1,7}|f{1,7}|([yMdHhmstz])\1*|K|'[^']*'?|"[^"]*"?|\\?[^]/g;

const digits = (value: number, width: number): string => String(value).padStart(width, "0");

function offsetText(offsetMs: number, width: number): string {
  const minutes = Math.round(Math.abs(offsetMs) / 60_000);
  const hours = `${offsetMs < 0 ? "-" : "+"}${digits(Math.floor(minutes / 60), Math.min(width, 2))}`;
  return width < 3 ? hours : `${hours}:${digits(minutes % 60, 2)}`;
}

function compileToken(token: string, zone: Zone, names: DateNames): Token | string {
  const { length } = token;
  const width = Math.min(length, 2);
  const fraction = (wall: Date, count: number): string => `${digits(wall.getUTCMilliseconds(), 3)}0000`.slice(0, count);
  if (/^\.?F/.test(token)) {
    const dot = token.startsWith(".") ? "." : "";
    return (wall) => `${dot}${fraction(wall, length - dot.length)}`.replace(/\.?0*$/, "");
  }
  switch (token[0]) {
    case "y":
      return (wall) => digits(length > 2 ? wall.getUTCFullYear() : wall.getUTCFullYear() % 100, length);
    case "M":
      if (length > 2) return (wall) => (length > 3 ? names.months : names.shortMonths)[wall.getUTCMonth()]!;
      return (wall) => digits(wall.getUTCMonth() + 1, width);
    case "d":
      if (length > 2) return (wall) => (length > 3 ? names.days : names.shortDays)[wall.getUTCDay()]!;
      return (wall) => digits(wall.getUTCDate(), width);
    case "H":
      return (wall) => digits(wall.getUTCHours(), width);
    case "h":
      return (wall) => digits(wall.getUTCHours() % 12 || 12, width);
    case "m":
      return (wall) => digits(wall.getUTCMinutes(), width);
    case "s":
      return (wall) => digits(wall.getUTCSeconds(), width);
    case "f":
      return (wall) => fraction(wall, length);
    case "t":
      return (wall) => (wall.getUTCHours() < 12 ? "AM" : "PM").slice(0, width);
    case "z":
      return (_, offsetMs) => offsetText(offsetMs, length);
    case "K":
      return zone === UTC ? "Z" : (_, offsetMs) => offsetText(offsetMs, 3);
    case "'":
    case '"':
      return token.slice(1, length > 1 && token.endsWith(token[0]) ? -1 : length);
    case "%":
      return "";
    default:
      return token.at(-1)!;
  }
}

function compileCustom(format: string, zone: Zone, names: DateNames): DateFormat {
  const tokens = (format.match(TOKEN) ?? []).map((token) => compileToken(token, zone, names));
  // Records that were read together share their time.
  let lastTime = NaN;
  let text = "";
  return (time) => {
    if (time === lastTime) return text;
    const offsetMs = zone.offsetMs(time);
    const wall = new Date(time + offsetMs);
    text = "";
    for (const token of tokens) text += typeof token === "string" ? token : token(wall, offsetMs);
    lastTime = time;
    return text;
  };
}

/** Throws on a single letter that is no whole format. */
export function compileDateFormat(format: string, zone: Zone = UTC, names = INVARIANT_NAMES): DateFormat {
  if (format.length > 1) return compileCustom(format, zone, names);
  const letter = /[ORMY]/.test(format) ? format.toLowerCase() : format || "G";
  const whole = WHOLE_FORMATS[letter];
  if (!whole) throw new Error(`"${format}" is not a date format. For that one token alone, write %${format}.`);
  // These two say "Z" and "GMT", which has to be true.
  if (letter === "u" || letter === "r") return compileCustom(whole, UTC, INVARIANT_NAMES);
  const full = compileCustom(whole, zone, names);
  return letter === "o" ? (time) => full(time).replace(".0000000Z", "Z") : full;
}
