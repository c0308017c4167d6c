/** The list of records. Live, it clings to the bottom; paused, what is in view stays put whatever is loaded around it. */
import type { JSX } from "preact";
import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { isErrorLevel } from "../../record/level.js";
import { useObserved } from "../state/observable.js";
import { place } from "../state/place.js";
import { zone } from "../state/settings.js";
import type { Tail } from "../state/tail.js";
import type { Row } from "../state/wire.js";
import { formatDay } from "./format.js";
import { highlighter, Line, MAX_NAME_CHARACTERS } from "./line.js";
import { useShortcuts } from "./shortcuts.js";

const LINE_PX = 20;
const LOAD_WITHIN_PX = 400;

const lineOf = (list: HTMLElement | null, seq: number | undefined): HTMLElement | null | undefined =>
  list?.querySelector<HTMLElement>(`[data-seq="${seq}"]`);

/** The first record in view, and how far it is from the top. */
function anchorOf(list: HTMLElement | null): { seq: number; offset: number } | undefined {
  for (const item of list?.querySelectorAll<HTMLElement>("[data-seq]") ?? []) {
    if (item.offsetTop + item.offsetHeight <= list!.scrollTop) continue;
    return { seq: Number(item.dataset.seq), offset: item.offsetTop - list!.scrollTop };
  }
  return undefined;
}

/** Columns only ever widen, so that the text does not jump about as names come and go. */
function useColumns(rows: Row[]): Record<string, string> {
  const widths = useRef({ source: 0, logger: 0 }).current;
  for (const { source, logger, host, origin } of rows) {
    widths.source = Math.max(widths.source, source.length + (origin ? host.length + 1 : 0));
    if (logger !== source) widths.logger = Math.max(widths.logger, logger.length);
  }
  const width = (characters: number): string => `${Math.min(characters, MAX_NAME_CHARACTERS)}ch`;
  return { "--source-width": width(widths.source), "--logger-width": width(widths.logger) };
}

function Ending({ tail }: { tail: Tail }): JSX.Element | null {
  if (!tail.hasLoaded) return tail.problem ? null : <p class="note">Searching…</p>;
  if (tail.rows.length === 0) {
    return (
      <p class="note">
        {place.isFiltered ? "No record matches." : "The journal is empty."}
        {tail.mode === "live" && " New ones will appear here."}{" "}
        {place.isFiltered && <button onClick={() => place.go({})}>Show everything</button>}
      </p>
    );
  }
  if (tail.mode === "live" || tail.filters.until) return null;
  return (
    <button class="edge" onClick={() => void tail.loadNewer()}>
      Load newer records
    </button>
  );
}

export function Log({ tail, togglePause }: { tail: Tail; togglePause(): void }): JSX.Element {
  useObserved(tail);
  const list = useRef<HTMLDivElement>(null);
  const scroll = useRef({ top: 0, isPlaced: false }).current;
  const [selected, setSelected] = useState(tail.at);
  const [open, setOpen] = useState(new Set(tail.at === undefined ? [] : [tail.at]));
  const pattern = useMemo(() => highlighter(tail.filters.grep), [tail]);
  const isLive = tail.mode === "live";
  // In a flood every row is new at each drawing, so only those that can be seen are drawn.
  const screenful = Math.ceil(innerHeight / LINE_PX);
  const rows = isLive && tail.burst > screenful ? tail.rows.slice(-screenful) : tail.rows;
  const anchor = isLive ? undefined : anchorOf(list.current);

  useLayoutEffect(() => {
    const element = list.current!;
    const anchored = lineOf(element, anchor?.seq);
    const wanted = scroll.isPlaced ? undefined : lineOf(element, tail.at);
    let top = element.scrollHeight;
    if (wanted) top = wanted.offsetTop - element.clientHeight / 3;
    else if (anchor && anchored) top = anchored.offsetTop - anchor.offset;
    // Setting it to what it is would still cut a smooth scroll short.
    if (Math.abs(top - element.scrollTop) >= 1) element.scrollTop = top;
    scroll.top = element.scrollTop;
    scroll.isPlaced = tail.hasLoaded;
  });
  useLayoutEffect(() => {
    const element = list.current!;
    const resizing = new ResizeObserver(() => {
      if (tail.mode === "live") element.scrollTop = element.scrollHeight;
      scroll.top = element.scrollTop;
    });
    resizing.observe(element);
    return () => resizing.disconnect();
  }, []);
  useLayoutEffect(() => {
    if (selected !== tail.at) lineOf(list.current, selected)?.scrollIntoView({ block: "nearest" });
    scroll.top = list.current!.scrollTop;
  }, [selected, open]);

  const onScroll = (): void => {
    const { scrollTop, scrollHeight, clientHeight } = list.current!;
    const below = scrollHeight - clientHeight - scrollTop;
    const moved = scrollTop - scroll.top;
    scroll.top = scrollTop;
    if (moved < 0 && below > 2) {
      tail.pause("scrolled");
      if (scrollTop < LOAD_WITHIN_PX && tail.hasOlder) void tail.loadOlder();
    } else if (moved > 0 && below < LINE_PX) void tail.loadNewer();
  };
  const toggle = (seq: number | undefined): void => {
    if (seq === undefined) return;
    tail.pause();
    const next = new Set(open);
    if (!next.delete(seq)) next.add(seq);
    setOpen(next);
    setSelected(seq);
  };
  const onClick = (event: MouseEvent): void => {
    const item = (event.target as HTMLElement).closest(".line")?.closest<HTMLElement>("[data-seq]");
    if (item && getSelection()?.isCollapsed !== false) toggle(Number(item.dataset.seq));
  };
  const step = (by: 1 | -1, wants: (row: Row) => boolean = () => true): void => {
    tail.pause();
    const ordered = by > 0 ? tail.rows : tail.rows.toReversed();
    const current = ordered.findIndex((row) => row.seq === selected);
    const next = current < 0 ? tail.rows.findLast(wants) : ordered.slice(current + 1).find(wants);
    if (next) setSelected(next.seq);
    else if (by > 0) void tail.loadNewer();
    else if (tail.hasOlder) void tail.loadOlder();
    list.current!.focus({ preventScroll: true });
  };
  const isNotable = (row: Row): boolean => isErrorLevel(row.level) || row.event === "boot" || row.event === "gap";
  const turnPage = (by: number): void => list.current!.scrollBy(0, by * (list.current!.clientHeight - 2 * LINE_PX));
  useShortcuts({
    " ": togglePause,
    j: () => step(1),
    ArrowDown: () => step(1),
    k: () => step(-1),
    ArrowUp: () => step(-1),
    n: () => step(1, isNotable),
    p: () => step(-1, isNotable),
    PageUp: () => (tail.pause("scrolled"), turnPage(-1)),
    PageDown: () => turnPage(1),
    Enter: () => toggle(selected),
    c: () => void (selected !== undefined && place.showInContext(selected)),
    Escape: () => setOpen(new Set()),
  });

  const today = formatDay(Date.now());
  const hasDate = rows.some((row) => formatDay(row.time) !== today);
  return (
    <div
      class="log"
      ref={list}
      role="log"
      aria-label="Records"
      aria-live="off"
      tabIndex={0}
      style={useColumns(rows)}
      onScroll={onScroll}
      onWheel={(event) => event.deltaY < 0 && list.current!.scrollTop > 0 && tail.pause("scrolled")}
      onPointerDown={(event) => (event.target as HTMLElement).closest(".line") && tail.pause("scrolled")}
      onClick={onClick}
    >
      {tail.hasOlder && (
        <button class="edge" onClick={() => void tail.loadOlder()}>
          Load older records
        </button>
      )}
      <div>
        {rows.map((row) => (
          <Line
            key={row.seq}
            row={row}
            hasDate={hasDate}
            zone={zone.value}
            pattern={pattern}
            isOpen={open.has(row.seq)}
            isSelected={row.seq === selected}
          />
        ))}
      </div>
      <Ending tail={tail} />
    </div>
  );
}
