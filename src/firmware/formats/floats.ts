/** C's conversions of a finite number that is not negative. JavaScript's own round a tie up, and stop at 100 digits. */

const bits = Buffer.alloc(8);

/** The value is `mantissa * 2 ** power`. */
function split(value: number): { mantissa: bigint; power: number } {
  bits.writeDoubleBE(value);
  const biased = (bits.readUInt16BE() >> 4) & 0x7ff;
  const fraction = BigInt.asUintN(52, bits.readBigUInt64BE());
  return { mantissa: biased > 0 ? fraction | (1n << 52n) : fraction, power: Math.max(biased, 1) - 1075 };
}

function divideToEven(dividend: bigint, divisor: bigint): bigint {
  const quotient = dividend / divisor;
  const twiceRest = (dividend % divisor) * 2n;
  return twiceRest > divisor || (twiceRest === divisor && quotient % 2n === 1n) ? quotient + 1n : quotient;
}

/** The digits of `value * 10 ** decimals`, rounded. */
function scaled(value: number, decimals: number): string {
  const { mantissa, power } = split(value);
  const factor = (twos: number, tens: number): bigint =>
    (10n ** BigInt(Math.max(tens, 0))) << BigInt(Math.max(twos, 0));
  return String(divideToEven(mantissa * factor(power, decimals), factor(-power, -decimals)));
}

function fixed(value: number, decimals: number): string {
  const isTie = (value * 2 ** (decimals + 1)) % 2 === 1;
  if (value < 1e21 && decimals <= 100 && !isTie) return value.toFixed(decimals);
  const digits = scaled(value, decimals).padStart(decimals + 1, "0");
  return decimals > 0 ? `${digits.slice(0, -decimals)}.${digits.slice(-decimals)}` : digits;
}

const withPoint = (digits: string): string => (digits.length > 1 ? `${digits[0]}.${digits.slice(1)}` : digits);
const signed = (power: number, width: number): string =>
  (power < 0 ? "-" : "+") + String(Math.abs(power)).padStart(width, "0");

function exponential(value: number, decimals: number): string {
  const power = Number(value.toExponential(30).split("e")[1]);
  const digits = scaled(value, decimals - power).padStart(decimals + 1, "0");
  const carry = digits.length - decimals - 1;
  return `${withPoint(digits.slice(0, decimals + 1))}e${signed(power + carry, 2)}`;
}

function general(value: number, digits: number, keepsZeros: boolean): string {
  const withPower = exponential(value, digits - 1);
  const power = Number(withPower.split("e")[1]);
  const text = power < -4 || power >= digits ? withPower : fixed(value, digits - 1 - power);
  return keepsZeros || !text.includes(".") ? text : text.replace(/\.?(?<!0)0*(?=e|$)/, "");
}

function hexadecimal(value: number, decimals: number | undefined): string {
  const { mantissa, power } = split(value);
  const kept = Math.min(decimals ?? 13, 13);
  const digits = divideToEven(mantissa, 16n ** BigInt(13 - kept))
    .toString(16)
    .padStart(kept + 1, "0");
  const shown = decimals === undefined ? digits.replace(/(?<=.)0+$/, "") : digits.padEnd(decimals + 1, "0");
  return `${withPoint(shown)}p${signed(value === 0 ? 0 : power + 52, 1)}`;
}

/** `letter` is f, e, g or a. The last comes without its `0x`. */
export function floatDigits(
  value: number,
  letter: string,
  precision: number | undefined,
  isAlternate: boolean,
): string {
  let text: string;
  if (letter === "f") text = fixed(value, precision ?? 6);
  else if (letter === "e") text = exponential(value, precision ?? 6);
  else if (letter === "g") text = general(value, Math.max(precision ?? 6, 1), isAlternate);
  else text = hexadecimal(value, precision);
  return isAlternate && !text.includes(".") ? text.replace(/(?=[ep][+-]|$)/, ".") : text;
}
