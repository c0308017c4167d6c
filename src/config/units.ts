/** Sizes and durations as people write them. Parsers give undefined for what they cannot read. */

const SIZE_UNITS: Record<string, number> = {
  "": 1,
  b: 1,
  kb: 1e3,
  mb: 1e6,
  gb: 1e9,
  kib: 2 ** 10,
  mib: 2 ** 20,
  gib: 2 ** 30,
};
const DURATION_UNITS: Record<string, number> = {
  ms: 1,
  s: 1e3,
  sec: 1e3,
  m: 6e4,
  min: 6e4,
  h: 3.6e6,
  d: 8.64e7,
  w: 6.048e8,
};

function parseAmount(text: string, units: Record<string, number>): number | undefined {
  const [, amount, unit = ""] = /^(\d+(?:\.\d+)?)\s*([a-z]*)$/.exec(text.trim().toLowerCase()) ?? [];
  return amount !== undefined && Object.hasOwn(units, unit) ? Math.round(Number(amount) * units[unit]!) : undefined;
}

export function parseSize(text: string): number | undefined {
  return parseAmount(text, SIZE_UNITS);
}

/** A number alone is refused, since it could mean seconds or milliseconds; but zero is zero. */
export function parseDuration(text: string): number | undefined {
  return text.trim() === "0" ? 0 : parseAmount(text, DURATION_UNITS);
}

export function formatSize(bytes: number): string {
  const [unit, factor] = (
    [
      ["GB", 1e9],
      ["MB", 1e6],
      ["KB", 1e3],
    ] as const
  ).find(([, factor]) => bytes >= factor) ?? ["B", 1];
  return `${Number((bytes / factor).toFixed(1))}${unit}`;
}

export function formatDuration(ms: number): string {
  const unit =
    ["d", "h", "m", "s"].find((unit) => ms >= DURATION_UNITS[unit]! && ms % DURATION_UNITS[unit]! === 0) ?? "ms";
  return `${ms / DURATION_UNITS[unit]!}${unit}`;
}
