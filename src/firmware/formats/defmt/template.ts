/** defmt's format strings, like `{0=u8:#04x}`: a position, a type and a display hint, each optional. */

export interface Hint {
  /** Like `x`, `us` or `?`. Empty for a hint that only pads. */
  name: string;
  isAlternate: boolean;
  width: number;
}

export interface Hole {
  position: number;
  /** As written, but `bits`, `[u8]` and `[?]` also stand for ranges and arrays. */
  type: string;
  /** An array's length, or an integer's bytes. */
  count: number | undefined;
  /** Of a bit range. */
  start: number;
  end: number;
  hint: Hint | undefined;
}

export interface Template {
  text: string;
  parts: (string | Hole)[];
  /** One for each argument, as it is sent. Its bit ranges are merged. */
  sent: Hole[];
}

const MAX_WIDTH = 256;
const PIECE = /\{\{|\}\}|\{(\d*)(?:=([^:}]*))?(?::([^}]*))?\}|[^{}]+|[{}]/g;

function parseHint(written: string): Hint {
  const [, hash, width = 0, name = ""] = /^(#)?(?:0(\d+))?(.*)/s.exec(written)!;
  return { name, isAlternate: hash !== undefined, width: Math.min(Number(width), MAX_WIDTH) };
}

function parseType(written: string): Pick<Hole, "type" | "count" | "start" | "end"> {
  const [, start, end] = /^(\d{1,3})\.\.(\d{1,3})$/.exec(written) ?? [];
  if (start) return { type: "bits", count: undefined, start: Number(start), end: Number(end) };
  const [, element, length] = /^\[(u8|\?); *(\d+)\]$/.exec(written) ?? [];
  if (element) return { type: `[${element}]`, count: Number(length), start: 0, end: 0 };
  const [, sign, bits] = /^([iu])(8|16|32|64|128|size)$/.exec(written) ?? [];
  return { type: sign ?? written, count: sign ? (Number(bits) || 32) / 8 : undefined, start: 0, end: 0 };
}

export function parseTemplate(text: string): Template {
  const parts: Template["parts"] = [];
  const sent = new Map<number, Hole>();
  let nextPosition = 0;
  for (const [piece, written, type = "?", hint] of text.matchAll(PIECE)) {
    if (written === undefined) {
      parts.push(piece === "{{" || piece === "}}" ? piece[0]! : piece);
      continue;
    }
    const position = written ? Number(written) : nextPosition++;
    const hole = { position, ...parseType(type), hint: hint === undefined ? hint : parseHint(hint) };
    const first = sent.get(position) ?? hole;
    sent.set(position, { ...first, start: Math.min(first.start, hole.start), end: Math.max(first.end, hole.end) });
    parts.push(hole);
  }
  return { text, parts, sent: [...sent.values()].sort((a, b) => a.position - b.position) };
}
