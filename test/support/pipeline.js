/** The real journal and delivery loop, in a fake world, with upstreams that are plain functions. */
import { section } from "../../dist/config/options.js";
import { consumersOf } from "../../dist/delivery/consumers.js";
import { Delivery } from "../../dist/delivery/delivery.js";
import { deliveryOptions } from "../../dist/delivery/options.js";
import { Journal } from "../../dist/journal/journal.js";
import { runQuery } from "../../dist/journal/query.js";
import { bulkyLines } from "./records.js";

export const JOURNAL_DEFAULTS = {
  host: "gw",
  dir: "/flash",
  runFolder: "/run",
  maxBytes: 64e6,
  segmentBytes: 4e6,
  syncEveryMs: 30_000,
  overflow: "discard_oldest",
};

/** `answer(records, acknowledge, signal)` may throw, or return a promise. What it lets through lands in `records`. */
export function fakeUpstream(answer = () => {}) {
  const upstream = {
    answer,
    records: [],
    async write(records, signal, acknowledge) {
      const left = new Set(records);
      const take = (taken) => taken.forEach((record) => left.delete(record) && upstream.records.push(record));
      await upstream.answer(records, (taken) => (take(taken), acknowledge(taken)), signal);
      take(records);
    },
    unique: () => [...new Map(upstream.records.map((record) => [`${record.journal}/${record.seq}`, record])).values()],
  };
  return upstream;
}

export function unreachable() {
  throw new Error("unreachable");
}

export async function collect(view, query = {}) {
  const records = [];
  for await (const batch of runQuery(view, query)) for (const record of batch) records.push(record);
  return records;
}

/** `targets` maps names to `{ upstream, route, ...options as in the config }`. */
export async function openPipeline(world, journalOptions = {}, targets = {}) {
  const journal = await Journal.open({ ...JOURNAL_DEFAULTS, ...journalOptions }, world);
  const deliveries = new Map();
  for (const [name, { upstream, route, ...options }] of Object.entries(targets)) {
    deliveries.set(name, new Delivery(name, upstream, section(deliveryOptions).parse(options), journal, world, route));
  }
  journal.consumers = consumersOf(deliveries);
  journal.startRetention();
  return {
    journal,
    deliveries,
    status: (name) => deliveries.get(name).status(),
    append: (messages, level = "info") =>
      journal.append(
        messages.map((message) => ({ level, message })),
        "board",
      ),
    /** Appends lines `from` to `from + count`, slowly enough for the flash. Every `errorEvery`th is an error. */
    async pour(count, { from = 0, errorEvery = Infinity } = {}) {
      for (let done = 0; done < count; done += 100) {
        const lines = bulkyLines(Math.min(100, count - done), from + done);
        journal.append(
          lines.map((message, index) => ({
            message,
            level: (from + done + index + 1) % errorEvery === 0 ? "error" : "info",
          })),
          "board",
        );
        await world.clock.advance(200);
      }
    },
    async close() {
      await world.clock.finish(
        Promise.all([...deliveries.values()].map((delivery) => delivery.stop(1000))).then(() => journal.close()),
      );
    },
  };
}

export const startPipeline = (world, ...rest) => world.clock.finish(openPipeline(world, ...rest));
