/**
 * One seeded life of a gateway, with rollover, overflow, a restart and a flaky upstream, that is cut short at a
 * chosen write. The gateway then starts again, and every line is accounted for.
 */
import { afterKill, afterPowerCut, createWorld, seededRandom } from "./fake-world.js";
import { collect, fakeUpstream, openPipeline, startPipeline } from "./pipeline.js";
import { bulkyLines, gapsIn, lostIn } from "./records.js";

const JOURNAL = { maxBytes: 72_000, segmentBytes: 8192, syncEveryMs: 30_000 };
const TARGET = { batch: { size: 40, delay: "1s" }, retry: { delay: "2s", max_delay: "10s" } };
const STEPS = 80;
const OUTAGE = { from: 8, to: 45 };
const RESTART_AT = 60;
const LINES = bulkyLines(STEPS * 100);
/** A seal's own duration, on top of `sync_every`. */
const SEAL_MS = 300;

async function liveUntilHalted(world, seed, upstream, sent, options) {
  const random = seededRandom(seed);
  const run = (ms) => world.clock.advance(ms, () => world.halted);
  const finish = async (work) => {
    let result;
    void work.then((value) => (result = { value }));
    await world.clock.advance(60_000, () => result || world.halted);
    return result?.value;
  };
  let step = 0;
  upstream.answer = async (records) => {
    if (world.halted) await new Promise(() => {});
    const luck = random();
    if (luck < 0.15 && (step < OUTAGE.from || step >= OUTAGE.to)) upstream.records.push(...records);
    if (luck < 0.3 || (step >= OUTAGE.from && step < OUTAGE.to)) throw new Error("no acknowledgement");
  };
  const open = () => finish(openPipeline(world, options, { cloud: { upstream, ...TARGET } }));
  let pipeline = await open();
  for (let lastErrorAt = -Infinity; step < STEPS && !world.halted; step++) {
    // Errors stay further apart than a storm's.
    const isError = random() < 0.3 && world.clock.elapsed - lastErrorAt > 10_000;
    if (isError) lastErrorAt = world.clock.elapsed;
    const lines = LINES.slice(sent.length, sent.length + (isError ? 1 : Math.ceil(random() ** 2 * 100)));
    pipeline.append(lines, isError ? "error" : "info");
    const firstSeq = pipeline.journal.lastSeq - lines.length + 1;
    lines.forEach((message, index) =>
      sent.push({ message, isError, seq: firstSeq + index, at: world.clock.elapsed, counted: !world.halted }),
    );
    // One long quiet spell lets the cursor reach level.
    await run(step === 5 ? 600_000 : random() < 0.15 ? 40_000 : random() * 3000);
    if (step !== RESTART_AT || world.halted) continue;
    await finish(
      pipeline.deliveries
        .get("cloud")
        .stop(1000)
        .then(() => pipeline.journal.close()),
    );
    pipeline = await open();
  }
}

function findFaults({ syncDeliveredEveryMs = 0, fault, sent, haltedAt, upstream, history, later }) {
  const faults = [];
  const identities = new Map();
  for (const { journal, seq, message } of [...upstream.records, ...history].filter(
    (record) => record.properties?.last !== record.seq,
  )) {
    if ((identities.get(`${journal}/${seq}`) ?? message) !== message) faults.push(`number ${seq} was used twice`);
    identities.set(`${journal}/${seq}`, message);
  }
  const arrived = new Set(upstream.records.map((record) => record.message));
  const gaps = gapsIn(upstream.records).map((gap) => gap.properties);
  const cutAt = gaps.find((gap) => gap.reason === "power_cut")?.first ?? Infinity;
  const lastSafeError = sent.findLast((line) => line.isError && line.at < haltedAt - 1000)?.seq ?? 0;
  if (fault === "kill" && cutAt !== Infinity && sent.length > 0) faults.push("a kill was taken for a power cut");
  for (const { message, seq, at, counted } of sent) {
    if (!counted) continue;
    const mayWaitMs = Math.max(JOURNAL.syncEveryMs, arrived.has(message) ? syncDeliveredEveryMs : 0);
    if (seq >= cutAt && at < haltedAt - mayWaitMs - SEAL_MS)
      faults.push(`line ${seq} was lost, though older than sync_every`);
    if (seq >= cutAt && seq <= lastSafeError) faults.push(`line ${seq} was lost, though an error followed it`);
    const isExplained = seq >= cutAt || gaps.some((gap) => gap.first <= seq && seq <= gap.last);
    if (!arrived.has(message) && !isExplained) faults.push(`line ${seq} was lost silently`);
  }
  if (gapsIn(history).some((gap) => gap.properties.reason === "damaged")) faults.push("sealed records were damaged");
  if (!later.every((message) => arrived.has(message))) faults.push("lines from after the restart were skipped");
  const accounted = history.filter((record) => record.source === "board").length + lostIn(history) - later.length;
  const counted = sent.filter((line) => line.counted).length;
  if (cutAt === Infinity ? accounted < counted || accounted > sent.length : accounted !== cutAt - 1)
    faults.push(`the history accounts for ${accounted} of ${counted} lines`);
  return faults;
}

/** `fault` is "power" or "kill". Gives what went wrong, and what the life held. `haltAt` counts from 1. */
export async function simulate({ seed, fault, haltAt, skipFileSync, syncDeliveredEveryMs }) {
  const options = { ...JOURNAL, syncDeliveredEveryMs };
  const world = createWorld({ seed, skipFileSync });
  const upstream = Object.assign(fakeUpstream(), { storesElsewhere: true });
  const sent = [];
  let writes = 0;
  let largest = 0;
  world.beforeChange = (where) => {
    largest = Math.max(largest, world.disk.bytesIn("/flash/journal"));
    if ((fault === "kill" || where === "flash") && ++writes === haltAt) world.halt();
  };
  await liveUntilHalted(world, seed, upstream, sent, options);

  const next = (fault === "kill" ? afterKill : afterPowerCut)(world, seed * 100_000 + writes);
  upstream.answer = () => {};
  const pipeline = await startPipeline(next, options, { cloud: { upstream, ...TARGET } });
  const later = ["after 1", "after 2", "after 3"];
  pipeline.append(later);
  await next.clock.advance(35_000);
  const history = await collect(pipeline.journal);
  const faults = findFaults({
    syncDeliveredEveryMs,
    fault,
    sent,
    haltedAt: world.clock.elapsed,
    upstream,
    history,
    later,
  });
  if (largest > JOURNAL.maxBytes) faults.push(`the journal took ${largest} bytes`);
  return { faults, writes, reasons: new Set(gapsIn(upstream.records).map((gap) => gap.properties.reason)) };
}

/** Halts one life at each of its writes in turn, or at every `stride`th. Gives the first fault of each. */
export async function simulateEveryHalt({ stride = 1, ...options }) {
  const whole = await simulate(options);
  const faults = [];
  for (let haltAt = 1; haltAt <= whole.writes; haltAt += stride) {
    const [first] = (await simulate({ ...options, haltAt })).faults;
    if (first) faults.push(`seed ${options.seed}, write ${haltAt}: ${first}`);
  }
  return { ...whole, faults: [...whole.faults, ...faults] };
}
