/** Wrappers that pad, cut and tidy text. */
import type { RendererDefinition } from "../definition.js";
import { AMBIENT_ON, defineWrapper, INNER, OFF } from "./shared.js";

const MAX_PADDING = 1_000_000;
const MAX_REMOTE_PADDING = 1000;

/** Character by character, so the length never changes: ß stays ß. */
function changeCase(text: string, change: (text: string) => string): string {
  if (!/[^\0-\x7f]/.test(text)) return change(text);
  return text.replace(/[^]/gu, (character) => {
    const changed = change(character);
    return changed.length === character.length ? changed : character;
  });
}

const toUpper = (text: string): string => text.toUpperCase();
const toLower = (text: string): string => text.toLowerCase();

function rotate(letter: string): string {
  const base = letter < "a" ? 65 : 97;
  return String.fromCharCode(base + ((letter.charCodeAt(0) - base + 13) % 26));
}

export const TEXT_WRAPPERS: readonly RendererDefinition[] = [
  defineWrapper({
    name: "pad",
    description: "Pads on the left, or on the right if `padding` is negative. Only `fixedLength` cuts.",
    options: {
      padding: { type: "integer", default: 0, ambient: true },
      padCharacter: { type: "character", default: " ", ambient: true },
      fixedLength: { ...OFF, ambient: true },
      alignmentOnTruncation: { type: "choice", choices: ["Left", "Right"], default: "Left", ambient: true },
    },
    create({ padding, padCharacter, fixedLength, alignmentOnTruncation }, { options }) {
      const width = Math.abs(padding);
      const most = options.remote ? MAX_REMOTE_PADDING : MAX_PADDING;
      if (width > most) throw new Error(`the padding is too wide. Write ${most} or less.`);
      if (width === 0) return false;
      return (text) => {
        if (text.length < width)
          return padding > 0 ? text.padStart(width, padCharacter) : text.padEnd(width, padCharacter);
        return !fixedLength ? text : alignmentOnTruncation === "Left" ? text.slice(0, width) : text.slice(-width);
      };
    },
  }),
  defineWrapper({
    name: "uppercase",
    description: "Upper case.",
    options: { uppercase: { ...AMBIENT_ON, aliases: ["toUpper"] } },
    create: ({ uppercase }) => uppercase && ((text) => changeCase(text, toUpper)),
  }),
  defineWrapper({
    name: "lowercase",
    description: "Lower case.",
    options: { lowercase: { ...AMBIENT_ON, aliases: ["toLower"] } },
    create: ({ lowercase }) => lowercase && ((text) => changeCase(text, toLower)),
  }),
  defineWrapper({
    name: "trim-whitespace",
    description: "Trims both ends.",
    options: { trimWhiteSpace: AMBIENT_ON },
    create: ({ trimWhiteSpace }) => trimWhiteSpace && ((text) => text.trim()),
  }),
  defineWrapper({
    name: "replace-newlines",
    description: "Replaces each LF or CRLF.",
    options: { replacement: { type: "text", default: " " } },
    create:
      ({ replacement }, { budget }) =>
      (text) => {
        const lines = text.split(/\r?\n/);
        budget.check(text.length + lines.length * replacement.length);
        return lines.join(replacement);
      },
  }),
  defineWrapper({
    name: "oneliner",
    description: "Trims the lines, drops the blank ones, and joins the rest into one.",
    options: {
      inner: { ...INNER, default: "${message:withException=true}" },
      oneliner: AMBIENT_ON,
      separator: { type: "text", default: " " },
    },
    create: ({ oneliner, separator }, { budget }) =>
      oneliner &&
      ((text) => {
        const lines = text.split(/[\n\v\f\r\x85\u2028\u2029]/).map((line) => line.trim());
        budget.check(text.length + lines.length * separator.length);
        return lines.filter(Boolean).join(separator);
      }),
  }),
  defineWrapper({
    name: "substring",
    description: "A part of the text. A negative `start` counts from the end.",
    options: { start: { type: "integer", default: 0 }, length: { type: "integer" } },
    create:
      ({ start, length = Infinity }) =>
      (text) =>
        text.slice(start).slice(0, Math.max(0, length)),
  }),
  defineWrapper({
    name: "left",
    description: "The first characters.",
    options: { length: { type: "integer", default: 0, ambient: ["truncate"] } },
    create:
      ({ length }) =>
      (text) =>
        text.slice(0, Math.max(0, length)),
  }),
  defineWrapper({
    name: "right",
    description: "The last characters.",
    options: { length: { type: "integer", default: 0 } },
    create:
      ({ length }) =>
      (text) =>
        length > 0 ? text.slice(-length) : "",
  }),
  defineWrapper({
    name: "wrapline",
    description: "Breaks the line after every so many characters.",
    options: { wrapLine: { type: "integer", default: 80, ambient: true } },
    create: ({ wrapLine }) =>
      wrapLine > 0 &&
      ((text) => {
        const lines: string[] = [];
        for (let at = 0; at < text.length; at += wrapLine) lines.push(text.slice(at, at + wrapLine));
        return lines.join("\n");
      }),
  }),
  defineWrapper({
    name: "rot13",
    description: "Rotates ASCII letters by 13.",
    options: { inner: { ...INNER, aliases: ["text"] } },
    create: () => (text) => text.replace(/[a-z]/gi, rotate),
  }),
];
