import type { Layout, Render } from "./definition.js";

function joinParts(parts: readonly (string | Render)[]): Render {
  const [first = ""] = parts;
  if (parts.length <= 1) return typeof first === "string" ? () => first : (record) => first(record);
  return (record) => {
    let text = "";
    for (const part of parts) text += typeof part === "string" ? part : part(record);
    return text;
  };
}

export function isLayout(part: string | Render): part is Layout {
  return typeof part === "function" && "parts" in part;
}

/** Makes a layout of fixed texts, renderers and other layouts. `guard` goes around whatever renders it. */
export function assembleLayout(
  text: string,
  pieces: readonly (string | Render)[],
  guard = (render: Render): Render => render,
): Layout {
  const parts: (string | Render)[] = [];
  for (const part of pieces.flatMap((piece) => (isLayout(piece) ? piece.parts : [piece]))) {
    if (typeof part === "string" && typeof parts.at(-1) === "string") parts.push(`${parts.pop() as string}${part}`);
    else if (part !== "") parts.push(part);
  }
  const [first] = parts;
  return Object.assign(guard(joinParts(parts)), {
    text,
    parts,
    fixedPrefix: typeof first === "string" ? first : "",
    isFixed: parts.every((part) => typeof part === "string"),
    isTrusted: parts.every((part) => typeof part === "string" || part.isTrusted),
    alone: parts.length === 1 && typeof first === "function" ? first.alone : undefined,
    escaped: (escape: (value: string) => string): Render =>
      guard(
        joinParts(
          parts.map((part): string | Render =>
            typeof part === "string" || part.isTrusted ? part : (record) => escape(part(record)),
          ),
        ),
      ),
  });
}
