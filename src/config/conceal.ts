/**
 * Tells which parts of a text may be a secret, and takes them out of a message. A slip can put a secret anywhere, so
 * this goes by what stands before a part and by its look. A lone ordinary word passes: it is most likely a misspelling.
 */

export const HIDDEN = "…";

const SECRET_WORDS = "token|pass(?:word|wd|phrase)?|secret|bearer|authorization|cookie|credential|[a-z][_ -]?key";
const SECRET_NAME = new RegExp(`(?:${SECRET_WORDS})s?$`, "i");

/** Each captures what follows something that announces a secret. */
const ANNOUNCED = [
  new RegExp(`(?:${SECRET_WORDS}|\\bbasic)(?:["']?\\s*[:=]+\\s*|\\s+|-----)([^]+)`, "gi"),
  /:\/\/([^]+)@/g,
  /(?<![^\s:])([^\s:/@]+:[^\s/][^@]*)@/g,
  /:\/\/[^\s?#]*[?#]([^]+)/g,
];
/** A key and its value, run together. Not a port, a URL's scheme or a comparison. */
const RUN_TOGETHER = /(?<=\p{L})[:=](?![=/]|\d{1,6}\b)([^]+)/gu;

const LONGEST_WORD = 20;
const LONGEST_CODE = 6;
const LONGEST_NAME = 15;
const LONGEST_MATCH = 200;

/** Whether a key's name says that its value is a secret. */
export function isSecretName(name: string): boolean {
  return SECRET_NAME.test(name);
}

/** Like `esp32`, `500msec` or `maxSize`. */
function isOrdinary(word: string): boolean {
  if (word.length <= LONGEST_CODE || /^\d{1,9}[a-z]{0,7}$/i.test(word)) return true;
  const isSpelt = word.length <= LONGEST_WORD && /^[\p{Ll}\p{Lo}]*(?:\p{Lu}\p{Ll}{2,})*\p{Lu}*$/u.test(word);
  return isSpelt && !/[b-df-hj-np-tv-xz]{6}/i.test(word);
}

/** Names and paths are freer, as in `/dev/ttyUSB0`. */
function looksRandom(piece: string, isName: boolean): boolean {
  const words = piece.match(/[\p{L}\p{N}]+/gu) ?? [];
  if (isName) return words.some((word) => word.length > LONGEST_NAME && !isOrdinary(word));
  return /[\w+-]{24}/.test(piece) || !words.every(isOrdinary);
}

export function isPath(text: string): boolean {
  return /^[.~]*\/[\p{L}\p{N}_./*@-]*$/u.test(text);
}

/** `isName` is for what people name freely, such as a source. */
export function suspectParts(text: string, isName = false): string[] {
  // A layout has colons and equal signs of its own.
  const patterns = text.includes("${") ? ANNOUNCED : [...ANNOUNCED, RUN_TOGETHER];
  const announced = patterns.flatMap((pattern) => [...text.matchAll(pattern)].map(([, part]) => part!));
  const pieces = text
    .split(/[\s{}|:=,"'()]+/)
    .flatMap((piece) =>
      isPath(piece)
        ? piece.split("/").filter((step) => looksRandom(step, true))
        : [piece].filter(() => looksRandom(piece, isName)),
    );
  return [...announced, ...pieces];
}

function splitsWord(text: string, at: number): boolean {
  return at > 0 && /^[\p{L}\p{N}]{2}$/u.test(text.slice(at - 1, at + 1));
}

/** How much of the message, from `at`, repeats the secret. Excerpts and parsers repeat only a piece of it. */
function repeatedLength(message: string, at: number, secret: string): number {
  let end = at;
  while (end < message.length && end - at < LONGEST_MATCH && secret.includes(message.slice(at, end + 1))) end++;
  const isWhole = end - at === secret.length;
  const isLong = /\S{8}/.test(message.slice(at, end));
  if (isWhole && (secret.length >= 4 || !(splitsWord(message, at) || splitsWord(message, end)))) return end - at;
  if (!isLong) while (end > at && splitsWord(message, end)) end--;
  const piece = message.slice(at, end);
  const isOurProse = /^[a-z ,.]+$/.test(piece) && message[at - 1] !== '"' && !/^["`]/.test(message.slice(end));
  return !isOurProse && (isLong || (!splitsWord(message, at) && /[\p{L}\p{N}]{4}/u.test(piece))) ? end - at : 0;
}

export function conceal(message: string, secrets: readonly string[]): string {
  let shown = message;
  for (const secret of new Set(secrets.map((one) => one.trim()).toSorted((a, b) => b.length - a.length))) {
    let rest = "";
    for (let at = 0; at < shown.length;) {
      const length = repeatedLength(shown, at, secret);
      rest += length > 0 ? HIDDEN : shown[at];
      at += length || 1;
    }
    shown = rest;
  }
  return shown.replace(/…(?:[^\s"`]{0,3}…)+/g, HIDDEN);
}

/** The text, without the parts that may be a secret. */
export function withoutSecrets(text: string, isName = false): string {
  return conceal(text, suspectParts(text, isName));
}
