export const LEVELS = ["trace", "debug", "info", "warn", "error", "fatal"] as const;
export type Level = (typeof LEVELS)[number];

export const LEVEL_RANK: Readonly<Record<Level, number>> = { trace: 0, debug: 1, info: 2, warn: 3, error: 4, fatal: 5 };

const LEVEL_NAMES = new Map<string, Level>([
  ...LEVELS.map((level) => [level, level] as const),
  ["information", "info"],
  ["warning", "warn"],
]);

/** Reads a level's name in any letter case, with NLog's long forms. */
export function parseLevel(name: string): Level | undefined {
  return LEVEL_NAMES.get(name) ?? LEVEL_NAMES.get(name.trim().toLowerCase());
}

export function isErrorLevel(level: Level): boolean {
  return level === "error" || level === "fatal";
}
