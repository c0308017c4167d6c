/** Reads the plain values of a renderer's options. */
import { findWord, suggest } from "../config/suggest.js";
import type { OptionSpec } from "./definition.js";

const CONTROL_ESCAPES: Record<string, string> = {
  n: "\n",
  r: "\r",
  t: "\t",
  0: "\0",
  a: "\x07",
  b: "\b",
  f: "\f",
  v: "\v",
};

export function unescapeText(written: string): string {
  return written.replace(/\\(u[\da-fA-F]{4}|x[\da-fA-F]{1,4}|U[\da-fA-F]{8}|[^])/g, (_, escape: string) => {
    if (escape.length === 1) return CONTROL_ESCAPES[escape] ?? escape;
    const code = parseInt(escape.slice(1), 16);
    return code <= 0x10ffff ? String.fromCodePoint(code) : "\ufffd";
  });
}

/** Throws the cause and the mend. */
export function readPlainValue({ type, choices = [] }: OptionSpec, text: string): string | number | boolean {
  const refuse = (mend: string): never => {
    throw new Error(`"${text}" does not fit. ${mend}`);
  };
  switch (type) {
    case "integer":
      return /^\s*[+-]?\d{1,15}\s*$/.test(text) ? Number(text) : refuse("Write a whole number.");
    case "number":
      return text.trim() !== "" && Number.isFinite(Number(text)) ? Number(text) : refuse("Write a number.");
    case "boolean":
      return (findWord(text, ["true", "false"]) ?? refuse("Write true or false.")) === "true";
    case "character":
      return text.length === 1 ? text : refuse("Write one character.");
    case "choice":
      return findWord(text, choices) ?? refuse(suggest(text, choices));
    default:
      return text;
  }
}
