/** GET /metrics: the status as Prometheus text. The figures are read when asked for, so they cost capture nothing. */
import type { Status } from "../agent/status.js";
import type { ApiApp, ApiContext } from "./context.js";

type Samples = [labels: Record<string, string>, value: number | undefined][];
type Read = (status: Status) => Samples;

const ofSources =
  (read: (source: Status["sources"][string]) => number | undefined): Read =>
  ({ sources }) =>
    Object.entries(sources).map(([source, status]) => [{ source }, read(status)]);
const ofTargets =
  (read: (target: Status["targets"][string]) => number | undefined): Read =>
  ({ targets }) =>
    Object.entries(targets).map(([target, status]) => [{ target }, read(status)]);
const ofStore =
  (read: (store: Status["store"]) => number | undefined): Read =>
  ({ store }) => [[{}, read(store)]];

/** A name that ends in `_total` is a counter, which starts again with the agent. */
const METRICS: [name: string, help: string, read: Read][] = [
  ["info", "The gateway's name and version.", ({ host, version }) => [[{ host, version }, 1]]],
  ["uptime_seconds", "Time since the agent started.", ({ uptime_s }) => [[{}, uptime_s]]],
  ["source_received_total", "Records taken from a source.", ofSources((source) => source.received)],
  ["source_filtered_total", "Records left out by a source's min_level.", ofSources((source) => source.filtered)],
  ["source_discarded_total", "Records lost to a source's rate_limit.", ofSources((source) => source.discarded)],
  ["source_reboots_total", "Boots of a source's device.", ofSources((source) => source.boots)],
  ["source_crashes_total", "Crashes of a source's device.", ofSources((source) => source.crashes)],
  ["store_written_records_total", "Records sealed to flash.", ofStore((store) => store.written)],
  ["store_written_bytes_total", "Bytes sealed to flash.", ofStore((store) => store.written_bytes)],
  ["store_discarded_total", "Records that could not be sealed.", ofStore((store) => store.dropped)],
  ["store_staged_records", "Records in RAM that wait to be sealed.", ofStore((store) => store.staged)],
  ["store_size_bytes", "The journal's size on flash.", ofStore((store) => store.bytes)],
  ["store_max_size_bytes", "The journal's max_size.", ofStore((store) => store.max_bytes)],
  [
    "store_ok",
    "1 while every record can be sealed.",
    ofStore(({ state }) => Number(state === "ok" || state === "damaged")),
  ],
  ["store_damaged_records", "Records that readers have found damaged or missing.", ofStore((store) => store.damaged)],
  ["target_delivered_total", "Records that a target acknowledged.", ofTargets((target) => target.delivered)],
  ["target_discarded_total", "Records that a target will never get.", ofTargets((target) => target.discarded)],
  ["target_wire_bytes_total", "Bytes sent to a target over the network.", ofTargets((target) => target.wire_bytes)],
  ["target_budget_left_bytes", "What is left of the upload budget.", ofTargets((target) => target.budget_left_bytes)],
  ["target_queued_records", "Records that a target is still owed.", ofTargets((target) => target.queued)],
  ["target_retrying", "1 while a target fails.", ofTargets((target) => Number(target.state === "retrying"))],
];

export function addMetricsRoute(app: ApiApp, api: ApiContext): void {
  app.get("/metrics", api.allow("read"), async (c) => {
    const { Counter, Gauge, Registry } = (await import("prom-client")).default;
    const registry = new Registry();
    const status = api.agent.status();
    for (const [name, help, read] of METRICS) {
      const samples = read(status).filter(([, value]) => value !== undefined);
      if (!samples[0]) continue;
      const definition = {
        name: `logferry_${name}`,
        help,
        labelNames: Object.keys(samples[0][0]),
        registers: [registry],
      };
      const metric = name.endsWith("_total") ? new Counter(definition) : new Gauge(definition);
      for (const [labels, value] of samples) metric.inc(labels, value);
    }
    return c.body(await registry.metrics(), 200, { "content-type": registry.contentType });
  });
}
