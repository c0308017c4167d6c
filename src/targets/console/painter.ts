/** Colours a line by its level, by conditions and by the words in it. */
import type { Level } from "../../record/level.js";
import type { LogRecord } from "../../record/record.js";

/** Each colour's code for the text. Ten more is its code for the background. */
export const COLOURS = {
  default: 39,
  black: 30,
  red: 31,
  green: 32,
  yellow: 33,
  blue: 34,
  magenta: 35,
  cyan: 36,
  white: 37,
  gray: 90,
  bright_red: 91,
  bright_green: 92,
  bright_yellow: 93,
  bright_blue: 94,
  bright_magenta: 95,
  bright_cyan: 96,
  bright_white: 97,
} as const;

export type Colour = keyof typeof COLOURS;

interface Style {
  color?: Colour;
  background?: Colour;
}

interface Palette {
  level_colors: Record<Level, Colour>;
  /** The first that holds wins over the level's colour. */
  highlight_rows: (Style & { when(record: LogRecord): boolean })[];
  /** Where they overlap, the earlier wins. */
  highlight_words: (Style & { pattern: RegExp })[];
}

function paint(text: string, { color = "default", background }: Style): string {
  if (text === "" || (color === "default" && !background)) return text;
  return `\x1b[${COLOURS[color]}${background ? `;${COLOURS[background] + 10}` : ""}m${text}\x1b[0m`;
}

export function paintLine(line: string, record: LogRecord, palette: Palette): string {
  const row: Style = palette.highlight_rows.find(({ when }) => when(record)) ?? {};
  const base = { color: row.color ?? palette.level_colors[record.level], background: row.background };
  const paintWords = (text: string, index: number): string => {
    const word = palette.highlight_words[index];
    if (!word || text === "") return paint(text, base);
    const style = { color: word.color ?? base.color, background: word.background ?? base.background };
    let painted = "";
    let end = 0;
    for (const match of text.matchAll(word.pattern)) {
      if (match[0] === "") continue;
      painted += paintWords(text.slice(end, match.index), index + 1) + paint(match[0], style);
      end = match.index + match[0].length;
    }
    return painted + paintWords(text.slice(end), index + 1);
  };
  return paintWords(line, 0);
}
