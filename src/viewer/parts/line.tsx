/** One record. A device's text only ever becomes text nodes, with the characters that steer spelled out. */
import { Component, type ComponentChildren, type JSX } from "preact";
import { printable } from "../../record/printable.js";
import type { Row } from "../state/wire.js";
import { Details } from "./details.js";
import { formatClock, formatDay, formatValue } from "./format.js";

const MAX_FOLDED_CHARACTERS = 400;
const MAX_PREVIEW_CHARACTERS = 120;
export const MAX_NAME_CHARACTERS = 18;
const HUES = 6;
/** These are on nearly every line of a board, and would drown the rest. */
const ROUTINE_PROPERTIES = new Set(["uptime_ms", "device_time", "facility", "pid", "hostname"]);

/** Only plain words are marked: any other pattern, from a link, could keep a backtracking engine busy for ever. */
export function highlighter(grep = ""): RegExp | undefined {
  const [, ignoreCase, words] = /^(\(\?i\))?([^\\^$*+?()[\]{}]+)$/.exec(grep) ?? [];
  return words?.split("|").every(Boolean) ? new RegExp(`(${words})`, ignoreCase ? "i" : "") : undefined;
}

function highlighted(text: string, pattern: RegExp | undefined): ComponentChildren {
  return pattern ? text.split(pattern).map((part, index) => (index % 2 ? <mark>{part}</mark> : part)) : text;
}

/** Cut here and not by a style, since a clip on each row is slow to paint. The end tells most, as in `app.net.wifi`. */
function shortName(name: string): string {
  const text = printable(name).replace(/\s/g, " ");
  return text.length > MAX_NAME_CHARACTERS ? `…${text.slice(1 - MAX_NAME_CHARACTERS)}` : text;
}

function hueOf(name: string): number {
  let hash = 0;
  for (let index = 0; index < name.length; index++) hash = (hash * 31 + name.charCodeAt(index)) % 9973;
  return hash % HUES;
}

function previewOf({ properties, template, event }: Row): string {
  if (!properties || template || event) return "";
  let preview = "";
  for (const name in properties) {
    const isShownApart = name === "repeated" && typeof properties[name] === "number";
    if (!ROUTINE_PROPERTIES.has(name) && !isShownApart)
      preview += ` ${printable(name)}=${formatValue(properties[name])}`;
    if (preview.length > MAX_PREVIEW_CHARACTERS) return `${preview.slice(0, MAX_PREVIEW_CHARACTERS)}…`;
  }
  return preview;
}

interface LineProps {
  row: Row;
  hasDate: boolean;
  zone: string;
  pattern: RegExp | undefined;
  isOpen: boolean;
  isSelected: boolean;
}

export class Line extends Component<LineProps> {
  override shouldComponentUpdate(next: LineProps): boolean {
    return (Object.keys(next) as (keyof LineProps)[]).some((name) => next[name] !== this.props[name]);
  }

  override render(): JSX.Element {
    const { row, hasDate, pattern, isOpen, isSelected } = this.props;
    const lines = row.message.trim().includes("\n") ? row.message.trim().split("\n") : [row.message];
    const shown = lines[0]!.slice(0, MAX_FOLDED_CHARACTERS);
    const isCut = shown.length < row.message.length;
    const moreLines = lines.length - 1 + (row.exception?.split("\n").length ?? 0);
    const source = shortName(row.origin ? `${row.host}/${row.source}` : row.source);
    const logger = row.logger === row.source ? "" : shortName(row.logger);
    const preview = previewOf(row);
    const repeated = row.properties?.repeated;
    return (
      <div data-seq={row.seq} class={`row ${row.level} ${row.event ?? ""} ${isSelected ? "selected" : ""}`}>
        <div class="line" role="button" aria-expanded={isOpen}>
          <time>
            {hasDate && `${formatDay(row.time)} `}
            {formatClock(row.time)}
          </time>
          <span class="level">{row.level}</span>
          <span class="source">{source}</span>
          <span class={`logger hue${hueOf(logger)}`}>{logger}</span>
          <span class="text">
            {row.event && <span class="event">{row.event}</span>}
            <span class="message">{highlighted(printable(shown), pattern)}</span>
            {typeof repeated === "number" && <span class="folded">repeated {repeated}×</span>}
            {preview && <span class="preview">{preview}</span>}
            {(isCut || moreLines > 0) && (
              <span class="folded">{moreLines > 0 ? `+${moreLines} line${moreLines > 1 ? "s" : ""}` : "…"}</span>
            )}
          </span>
        </div>
        {isOpen && <Details row={row} isCut={isCut} />}
      </div>
    );
  }
}
