/** The bars and axes of the histogram, drawn by uPlot. */
import uPlot from "uplot";
import type { Bucket } from "../../query/histogram.js";
import { LEVELS } from "../../record/level.js";
import { formatClock, formatDay } from "./format.js";
import { zone } from "../state/settings.js";

export const Y_AXIS_PX = 44;
export const RIGHT_PAD_PX = 14;
const HALF_LABEL_PX = 36;
const COUNT_STEPS = Array.from({ length: 10 }, (_, power) => [1, 2, 5].map((digit) => digit * 10 ** power)).flat();
const DAY_MS = 86_400_000;
/** One error among thousands of lines must still be seen, so it gets at least this share of the height. */
const LEAST_SHARE = 0.04;
const compact = new Intl.NumberFormat("en", { notation: "compact" });

export const totalOf = (bucket: Bucket): number => LEVELS.reduce((sum, level) => sum + (bucket[level] ?? 0), 0);

/** Each series is its level and all graver ones, and is painted over the one before: errors end up on the axis. */
function stack(buckets: Bucket[], start: number, end: number, widthMs: number): uPlot.AlignedData {
  const length = Math.round((end - start) / widthMs);
  const least = Math.max(0, ...buckets.map(totalOf)) * LEAST_SHARE;
  const series = LEVELS.map(() => new Array<number | null>(length).fill(null));
  for (const bucket of buckets) {
    let top = 0;
    for (let rank = LEVELS.length - 1; rank >= 0; rank--) {
      const count = bucket[LEVELS[rank]!];
      if (!count) continue;
      top = Math.max(top + count, rank >= LEVELS.indexOf("warn") || top === 0 ? least : 0);
      series[rank]![(bucket.start_ms - start) / widthMs] = top;
    }
  }
  return [Array.from({ length }, (_, index) => start + (index + 0.5) * widthMs), ...series];
}

function tickLabel(time: number, stepMs: number): string {
  const clock = formatClock(time);
  if (stepMs >= DAY_MS || clock === "00:00:00.000") return formatDay(time);
  return clock.slice(0, stepMs >= 60_000 ? 5 : stepMs >= 1000 ? 8 : 12);
}

export class Plot {
  readonly #plot: uPlot;
  readonly #resizing: ResizeObserver;
  #range: [number, number] = [0, 1];

  constructor(parent: HTMLElement) {
    const colour = (name: string) => (): string => getComputedStyle(parent).getPropertyValue(`--${name}`);
    const axis = { stroke: colour("dim"), font: "11px system-ui, sans-serif", ticks: { show: false }, gap: 4 };
    const size = (): { width: number; height: number } => ({ width: parent.clientWidth, height: parent.clientHeight });
    const paths = uPlot.paths.bars!({ size: [0.8, Infinity, 1] });
    const options: uPlot.Options = {
      ...size(),
      ms: 1,
      padding: [6, RIGHT_PAD_PX, 0, 0],
      legend: { show: false },
      cursor: { show: false },
      tzDate: (time) => (zone.value === "utc" ? uPlot.tzDate(new Date(time), "Etc/UTC") : new Date(time)),
      scales: { x: { range: () => this.#range }, y: { range: (_plot, _min, max) => [0, max || 1] } },
      axes: [
        {
          ...axis,
          size: 20,
          space: 90,
          grid: { show: false },
          values: (plot, ticks, _axis, _space, stepMs) =>
            ticks.map((time) =>
              plot.width - Y_AXIS_PX - plot.valToPos(time, "x") < HALF_LABEL_PX ? "" : tickLabel(time, stepMs),
            ),
        },
        {
          ...axis,
          size: Y_AXIS_PX,
          space: 18,
          incrs: COUNT_STEPS,
          grid: { stroke: colour("line"), width: 1 },
          values: (_plot, ticks) => ticks.map((count) => compact.format(count)),
        },
      ],
      series: [
        {},
        ...LEVELS.map((level) => ({ fill: colour(`bar-${level}`), width: 0, paths, points: { show: false } })),
      ],
    };
    this.#plot = new uPlot(options, [[], ...LEVELS.map(() => [])], parent);
    this.#resizing = new ResizeObserver(() => this.#plot.setSize(size()));
    this.#resizing.observe(parent);
  }

  show(buckets: Bucket[], start: number, end: number, widthMs: number): void {
    this.#range = [start, end];
    this.#plot.setData(stack(buckets, start, end, widthMs));
  }

  destroy(): void {
    this.#resizing.disconnect();
    this.#plot.destroy();
  }
}
