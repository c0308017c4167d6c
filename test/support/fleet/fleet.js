/** Gateways and a hub on one fake clock, with a book of every line and of what the hub was sent. */
import { Journal } from "../../../dist/journal/journal.js";
import { draftFromJson } from "../../../dist/record/from-json.js";
import { isHole } from "../../../dist/record/gap.js";
import { recordToJson } from "../../../dist/record/json.js";
import { openRelay } from "../../../dist/sources/http/relay.js";
import { sleep } from "../../../dist/platform/clock.js";
import { FakeClock, seededRandom } from "../fake-world.js";
import { collect } from "../pipeline.js";
import { bulkyLines, gapsIn } from "../records.js";
import { Machine } from "./machine.js";

const DAY = 86_400_000;
export const CAPS = [1_000_000, 200_000, 100_000];
export const limitsFor = (maxBytes) => ({ maxBytes, segmentBytes: maxBytes / 16 });

export class Fleet {
  time = new FakeClock(Date.UTC(2026, 2, 5), "");
  now = () => this.time.now();
  gateways = [];
  /** "up", "down", "slow" or "loses answers". */
  link = "up";
  /** By message: `{ gateway, seqs, isExcused }`. A record that is adopted by another store gets a second number. */
  lines = new Map();
  faults = [];
  #messages = new Map();

  constructor(seed, GatewayJournal = Journal) {
    this.random = seededRandom(seed);
    this.Journal = GatewayJournal;
    const config = { sources: { fleet: { type: "http", listen: 0 } } };
    this.hub = new Machine(Object.create(this, { Journal: { value: Journal } }), { host: "hub" }, () => config);
    this.hub.startSource = async (context) => (this.relay = await openRelay(context));
  }

  newSeed = () => Math.floor(this.random() * 2 ** 32);
  newId = () => this.newSeed().toString(16).padStart(16, "0");

  /** Moves time on until the work is done. Loading a module takes real time, which no simulated limit would fit. */
  async finish(work) {
    let isOver = false;
    const outcome = Promise.allSettled([work]).then(() => (isOver = true));
    for (const giveUpAt = Date.now() + 120_000; !isOver; await this.time.advance(1000, () => isOver))
      if (Date.now() > giveUpAt) throw new Error("it hangs");
    return outcome.then(() => work);
  }

  /** All have one host name, as clones of one image do. */
  addGateway() {
    const write = (records) => this.#send(gateway.world, records);
    const gateway = new Machine(this, { ...limitsFor(CAPS[0]), maxAgeMs: 30 * DAY }, () => ({
      plugins: [{ targets: [{ type: "hub", write }] }],
      sources: Object.fromEntries(gateway.sources.map((name) => [name, { type: "tcp", listen: 0, device: "plain" }])),
      targets: {
        hub: { type: "hub", clock_wait: "5s", retry: { max_delay: "5s" }, batch: { size: gateway.batchSize } },
      },
      rules: gateway.sources.map((source) => ({ source, write_to: "hub" })),
    }));
    Object.assign(gateway, { sources: ["board"], batchSize: 100, journals: new Set() });
    gateway.startSource = (context) => {
      gateway.source = context;
      // A source that a reload adds has its first lines waiting.
      if (context.name === gateway.added) this.print(gateway, 20);
    };
    gateway.onOpen = () => {
      gateway.journals.add(gateway.journal.id);
      for (const run of gateway.journal.runs)
        for (const { origin, message, seq } of run.read(0)) if (origin) this.lines.get(message)?.seqs.push(seq);
    };
    this.gateways.push(gateway);
    return gateway;
  }

  print(gateway, count, level = "info") {
    const messages = bulkyLines(count, this.lines.size);
    gateway.source.pushDrafts(messages.map((message) => ({ level, message })));
    const firstSeq = gateway.journal.lastSeq - count + 1;
    messages.forEach((message, index) => this.lines.set(message, { gateway, seqs: [firstSeq + index] }));
  }

  noteIdentities(records) {
    for (const { journal, seq, message } of records.filter((record) => !isHole(record))) {
      const identity = `${journal}/${seq}`;
      if ((this.#messages.get(identity) ?? message) !== message) this.faults.push(`${identity} was issued twice`);
      this.#messages.set(identity, message);
    }
  }

  /** Call it once every gateway has drained. */
  async account() {
    const held = await collect(this.hub.journal);
    const counts = new Map();
    for (const { message } of held) counts.set(message, (counts.get(message) ?? 0) + 1);
    const gaps = gapsIn(held).filter(({ origin }) => origin);
    if (gaps.some(({ properties }) => properties.reason === "max_age")) this.faults.push("a wrong clock aged records");
    const covers = ({ origin, properties: { first, last = origin.seq } }, { gateway, seqs }) =>
      gateway.journals.has(origin.journal) &&
      // Only lines that were captured for no store can be in a gap with no numbers.
      (first === undefined ? gateway.wasLate : seqs.some((seq) => first <= seq && seq <= last));
    const tally = { once: 0, inGap: 0, excused: 0 };
    for (const [message, line] of this.lines) {
      const name = message.split(" ", 2).join(" ");
      const count = counts.get(message) ?? 0;
      if (count === 1) tally.once++;
      else if (count > 1) this.faults.push(`${name} is at the hub ${count} times`);
      else if (gaps.some((gap) => covers(gap, line))) tally.inGap++;
      else if (line.isExcused) tally.excused++;
      else this.faults.push(`${name} (number ${line.seqs}) was lost silently`);
    }
    return tally;
  }

  async #send(world, records) {
    if (this.link === "slow") await sleep(world.clock, 8000);
    if (world.halted) await new Promise(() => {});
    if (this.link === "down" || this.hub.world.halted || !this.relay) throw new Error("unreachable");
    this.noteIdentities(records);
    const drafts = records.map((record) => draftFromJson(JSON.parse(recordToJson(record))));
    const reset = new Promise((_, reject) => this.#onHubDown.add(reject));
    await Promise.race([this.relay.take(drafts), reset]);
    if (world.halted) await new Promise(() => {});
    if (this.link === "loses answers") throw new Error("no answer");
  }

  #onHubDown = new Set();

  /** As the kernel does for a process that has gone. */
  resetConnections() {
    this.relay = undefined;
    for (const reject of this.#onHubDown) reject(new Error("reset"));
    this.#onHubDown.clear();
  }
}
