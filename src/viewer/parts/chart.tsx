/** The histogram. Marks, the selection and the tip are elements over the canvas, so they work by touch and by key. */
import type { JSX } from "preact";
import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { formatDuration } from "../../config/units.js";
import { MARKS, type Bucket, type Mark } from "../../query/histogram.js";
import { LEVELS } from "../../record/level.js";
import { fetchRows } from "../state/api.js";
import { useObserved } from "../state/observable.js";
import type { Overview } from "../state/overview.js";
import { place } from "../state/place.js";
import { theme, zone } from "../state/settings.js";
import { formatCount, formatMoment } from "./format.js";
import { Plot, RIGHT_PAD_PX, totalOf, Y_AXIS_PX } from "./plot.js";

const MARK_SIGNS: Record<Mark, string> = { boot: "▲", crash: "✕", gap: "◆" };
const MARK_PLURALS: Record<Mark, string> = { boot: "boots", crash: "crashes", gap: "gaps" };

const countOf = (mark: Mark, count: number): string =>
  `${formatCount(count)} ${count === 1 ? mark : MARK_PLURALS[mark]}`;

/** Opens the first such record of the bucket; if that cannot be found, the bucket itself. */
async function visit(mark: Mark, start: number, end: number): Promise<void> {
  const range = { since: new Date(start).toISOString(), until: new Date(end - 1).toISOString() };
  const source = mark === "gap" ? undefined : place.filters.source;
  const [row] = await fetchRows({ ...range, source, event: mark, limit: 1 }).catch(() => []);
  if (row) place.showInContext(row.seq);
  else place.zoom(start, end);
}

export function zoomOut({ histogram: { span } }: Overview): void {
  if (!span || !place.filters.until) return;
  const length = span.end - span.start;
  place.zoom(Math.max(0, span.start - length), span.end + length);
}

function Legend({ overview, buckets }: { overview: Overview; buckets: Bucket[] }): JSX.Element {
  const sum = (count: (bucket: Bucket) => number | undefined): number =>
    buckets.reduce((total, bucket) => total + (count(bucket) ?? 0), 0);
  if (overview.lastSeq === undefined)
    return <div class="legend">{overview.problem ? "No histogram" : "Counting…"}</div>;
  const totals = <Name extends keyof Bucket>(names: readonly Name[]): [Name, number][] =>
    names.map((name): [Name, number] => [name, sum((bucket) => bucket[name])]).filter(([, count]) => count > 0);
  return (
    <div class="legend">
      <b title={overview.isPartial ? "Choose a time range to count older records too" : undefined}>
        {overview.isPartial && "newest "}
        {formatCount(sum(totalOf))} {sum(totalOf) === 1 ? "record" : "records"}
      </b>
      {totals(LEVELS).map(([level, count]) => (
        <button key={level} title={`Show ${level} and above`} onClick={() => place.refine({ level })}>
          <i class={`swatch ${level}`} /> {formatCount(count)} {level}
        </button>
      ))}
      {totals(MARKS).map(([mark, count]) => (
        <button
          key={mark}
          title={`List the ${MARK_PLURALS[mark]}`}
          onClick={() => {
            const { since, until, source } = place.filters;
            place.go({ since, until, source: mark === "gap" ? undefined : source, event: mark });
          }}
        >
          <i class={`sign ${mark}`}>{MARK_SIGNS[mark]}</i> {countOf(mark, count)}
        </button>
      ))}
      {overview.misdated > 0 && <span>{formatCount(overview.misdated)} with a wrong clock are not drawn</span>}
      {place.filters.until ? (
        <button class="aside link" onClick={() => zoomOut(overview)}>
          Zoom out
        </button>
      ) : (
        <span class="aside hint">{formatDuration(overview.histogram.widthMs)} bars · drag to zoom</span>
      )}
    </div>
  );
}

function Tip({ bucket, share }: { bucket: Bucket; share: number }): JSX.Element {
  return (
    <div class={`tip ${share > 0.6 ? "left" : ""}`} style={{ left: `${share * 100}%` }}>
      <b>{formatMoment(bucket.start_ms)}</b>
      {LEVELS.filter((level) => bucket[level]).map((level) => (
        <div key={level}>
          <i class={`swatch ${level}`} /> {formatCount(bucket[level]!)} {level}
        </div>
      ))}
    </div>
  );
}

export function Chart({ overview }: { overview: Overview }): JSX.Element {
  const { histogram } = useObserved(overview);
  const { buckets, span, widthMs } = histogram;
  const { start, end } = span ?? { start: 0, end: 0 };
  const canvas = useRef<HTMLDivElement>(null);
  const plot = useRef<Plot | null>(null);
  /** The starts of the buckets under the pointer, and where its drag began. */
  const [hover, setHover] = useState<number>();
  const drag = useMemo((): { from?: number } => ({}), []);

  useLayoutEffect(() => {
    const made = (plot.current = new Plot(canvas.current!));
    return () => made.destroy();
  }, [theme.value, zone.value]);
  useLayoutEffect(
    () => void (span && plot.current!.show(buckets, start, end, widthMs)),
    [overview, overview.lastSeq, start, end, theme.value, zone.value],
  );

  const shareOf = (time: number): number => (time - start) / (end - start);
  const bucketAt = (event: PointerEvent): number => {
    const { left, width } = (event.currentTarget as HTMLElement).getBoundingClientRect();
    const time = Math.min(end - 1, Math.max(start, start + ((event.clientX - left) / width) * (end - start)));
    return Math.floor(time / widthMs) * widthMs;
  };
  const selection = (to: number): [number, number] => [
    Math.min(drag.from ?? to, to),
    Math.max(drag.from ?? to, to) + widthMs,
  ];
  const release = (): void => {
    drag.from = undefined;
    setHover(undefined);
  };
  const hovered = buckets.find((bucket) => bucket.start_ms === hover);
  const [from, to] = selection(hover ?? start);
  const inset = { left: `${Y_AXIS_PX}px`, right: `${RIGHT_PAD_PX}px` };

  return (
    <section class="chart" aria-label="Histogram">
      <Legend overview={overview} buckets={buckets} />
      <div class={`frame ${span ? "" : "blank"}`}>
        <div class="canvas" ref={canvas} />
        <div
          class="surface"
          style={inset}
          onPointerDown={(event) => {
            if (event.button !== 0) return;
            event.currentTarget.setPointerCapture(event.pointerId);
            setHover((drag.from = bucketAt(event)));
          }}
          onPointerMove={(event) => setHover(bucketAt(event))}
          onPointerUp={(event) => {
            if (drag.from !== undefined) place.zoom(...selection(bucketAt(event)));
            release();
          }}
          // Or Chromium takes a quick drag for a fling, and swallows the next tap as the end of it.
          onTouchMove={(event) => event.preventDefault()}
          onPointerLeave={release}
          onPointerCancel={release}
        >
          {hover !== undefined && (
            <div class="selection" style={{ left: `${shareOf(from) * 100}%`, right: `${(1 - shareOf(to)) * 100}%` }} />
          )}
          {hovered && drag.from === undefined && (
            <Tip bucket={hovered} share={shareOf(hovered.start_ms + widthMs / 2)} />
          )}
        </div>
        <div class="marks" style={inset}>
          {buckets.map((bucket) => {
            const marks = (["crash", "gap", "boot"] as const).filter((mark) => bucket[mark]);
            if (marks.length === 0) return null;
            return (
              <div
                key={bucket.start_ms}
                class={marks[0]}
                style={{ left: `${shareOf(bucket.start_ms + widthMs / 2) * 100}%` }}
              >
                {marks.map((mark) => {
                  const label = `${countOf(mark, bucket[mark]!)} at ${formatMoment(bucket.start_ms)}`;
                  const open = (): void => void visit(mark, bucket.start_ms, bucket.start_ms + widthMs);
                  return (
                    <button key={mark} class={`sign ${mark}`} title={label} aria-label={label} onClick={open}>
                      {MARK_SIGNS[mark]}
                    </button>
                  );
                })}
              </div>
            );
          })}
        </div>
      </div>
    </section>
  );
}
