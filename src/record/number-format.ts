/** .NET's number formats, in the invariant culture. A format that does not suit the value leaves it plain. */

type Numeric = number | bigint;

const STANDARD = /^([A-Za-z])(\d{0,2})$/;
const CUSTOM_TOKEN = /'[^']*'?|"[^"]*"?|\\?[^]/g;
const MAX_CUSTOM_LENGTH = 100;

function withExponent(text: string, letter: string, width: number): string {
  return text.replace(/e([+-])(\d+)/, (_, sign: string, power: string) => letter + sign + power.padStart(width, "0"));
}

function plain(value: Numeric): string {
  if (typeof value === "bigint" || Number.isSafeInteger(value) || !Number.isFinite(value)) return String(value);
  return withExponent(Math.abs(value) < 1e-4 ? value.toExponential() : String(value), "E", 2);
}

function fixed(value: Numeric, decimals: number): string {
  if (typeof value === "number" && Math.abs(value) < 1e21) return value.toFixed(decimals);
  return `${BigInt(value)}${decimals > 0 ? "." : ""}${"0".repeat(decimals)}`;
}

function groupThousands(text: string): string {
  return text.replace(/\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));
}

/** A negative number is shown as the bits of a 32-bit integer, or of a 64-bit one if it needs them. */
function inBase(value: bigint, base: number, width: number): string {
  const bits = value < 0n ? BigInt.asUintN(value < -(2n ** 31n) ? 64 : 32, value) : value;
  return bits.toString(base).padStart(width, "0");
}

function standard(value: Numeric, letter: string, precision: number | undefined): string | undefined {
  const whole = typeof value === "bigint" || Number.isInteger(value) ? BigInt(value) : undefined;
  switch (letter.toUpperCase()) {
    case "D":
      return whole?.toString().replace(/\d+/, (digits) => digits.padStart(precision ?? 0, "0"));
    case "X": {
      const hex = whole === undefined ? undefined : inBase(whole, 16, precision ?? 0);
      return letter === "X" ? hex?.toUpperCase() : hex;
    }
    case "B":
      return whole === undefined ? undefined : inBase(whole, 2, precision ?? 0);
    case "F":
      return fixed(value, precision ?? 2);
    case "N":
      return groupThousands(fixed(value, precision ?? 2));
    case "P":
      return Number.isFinite(Number(value) * 100)
        ? `${groupThousands(fixed(Number(value) * 100, precision ?? 2))} %`
        : undefined;
    case "E":
      return withExponent(Number(value).toExponential(precision ?? 6), letter, 3);
    case "G":
      return precision ? plain(Number(Number(value).toPrecision(precision))) : undefined;
    default:
      return undefined;
  }
}

/** Rounds the number as it is written, so 1.005 gives 1.01, as .NET's custom formats do. */
function roundedDigits(size: Numeric, decimals: number): string[] {
  if (typeof size === "bigint" || size >= 1e15) return fixed(size, decimals).split(".");
  const [mantissa, power] = size.toExponential(14).split("e");
  const scaled = BigInt(Math.round(Number(`${mantissa}e${Number(power) + decimals}`)));
  const digits = String(scaled).padStart(decimals + 1, "0");
  return [digits.slice(0, digits.length - decimals), digits.slice(digits.length - decimals)];
}

function customSection(size: Numeric, format: string): string {
  const tokens: string[] = format.match(CUSTOM_TOKEN) ?? [];
  const point = tokens.includes(".") ? tokens.indexOf(".") : tokens.length;
  const isPlace = (token: string): boolean => token === "0" || token === "#";
  const before = tokens.slice(0, point).filter(isPlace).join("");
  const after = tokens.slice(point).filter(isPlace).join("");
  const scaled = tokens.includes("%") ? Math.min(Number(size) * 100, Number.MAX_VALUE) : size;
  const [wholeDigits = "", fractionDigits = ""] = roundedDigits(scaled, after.length);
  let whole = wholeDigits.replace(/^0/, "").padStart(before.replace(/^#+/, "").length, "0");
  if (/[0#],+[0#]/.test(tokens.slice(0, point).join(""))) whole = groupThousands(whole);
  const fraction = [...fractionDigits.replace(/0+$/, "").padEnd(after.replace(/#+$/, "").length, "0")];
  let placesLeft = before.length;
  const takeWhole = (): string => {
    const taken = whole.slice(0, Math.max(0, whole.length - Math.max(0, --placesLeft)));
    whole = whole.slice(taken.length);
    return taken;
  };
  return tokens
    .map((token, index) => {
      if (isPlace(token)) return index < point ? takeWhole() : (fraction.shift() ?? "");
      if (index === point) return takeWhole() + (fraction.length > 0 ? "." : "");
      return token === "," || token === "." ? "" : token.replace(/^\\|^['"]|(?<!\\)['"]$/g, "");
    })
    .join("");
}

function custom(value: Numeric, format: string): string {
  const [positive = "", negative, zero] = format.split(";");
  if (Number(value) === 0 && zero) return customSection(0, zero);
  if (value >= 0) return customSection(value, positive);
  return negative ? customSection(-value, negative) : `-${customSection(-value, positive)}`;
}

export function formatNumber(value: Numeric, format?: string): string {
  if (!format || format.length > MAX_CUSTOM_LENGTH || !Number.isFinite(Number(value))) return plain(value);
  const [, letter, precision] = STANDARD.exec(format) ?? [];
  if (letter === undefined) return custom(value, format);
  return standard(value, letter, precision ? Number(precision) : undefined) ?? plain(value);
}
