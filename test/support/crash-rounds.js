/** Real kills and real power cuts of the built binary, at random moments, while lines flow and an upstream takes them. */
import { rmSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { createCard } from "./card.js";
import { createGateway } from "./gateway.js";
import { createUpstream, freePort } from "./network.js";
import { asText, gapsIn, range } from "./records.js";
import { sleep } from "./wait.js";

const ERROR_SAFE_AFTER_MS = 1000;

/** Gives the lines that must survive. */
async function liveUntilCrash(gateway, port, round, card) {
  const socket = connect(port, "127.0.0.1").on("error", () => {});
  const lines = [];
  const write = (level, count) => {
    const batch = range(count, lines.length).map((number) => `${round}/${number}`);
    lines.push(...batch);
    socket.write(asText(batch.map((text) => `${level} (1) app: ${text}`)));
  };
  const pouring = setInterval(() => write("I", Math.ceil(Math.random() * 100)), 5);
  await sleep(Math.random() * 300);
  let safe = 0;
  if (card && Math.random() < 0.5) {
    write("E", 1);
    safe = lines.length;
    await gateway.waitForReceived("lan", safe);
    await sleep(ERROR_SAFE_AFTER_MS);
  }
  if (card) await card.fail();
  else safe = (await gateway.status()).sources.lan.received;
  await gateway.agent.stop("SIGKILL");
  clearInterval(pouring);
  socket.destroy();
  if (card) {
    rmSync(gateway.store.run_dir, { recursive: true });
    card.mountAgain();
  }
  return lines.slice(0, safe);
}

/** `fault` is "kill" or "power". Gives what went wrong, and how many lines had to survive. */
export async function runCrashRounds(t, fault, rounds) {
  const card = fault === "power" ? createCard(t) : undefined;
  const [port, upstream] = [await freePort(), await createUpstream(t)];
  const gateway = createGateway(t, {
    store: { segment_size: "64KB", ...(card && { dir: join(card.path, "store") }) },
    sources: { lan: { type: "tcp", listen: port, device: "esp-idf" } },
    targets: { cloud: { type: "http", url: upstream.url, batch: { delay: "20ms" } } },
  });
  const promised = [];
  for (const round of range(rounds)) {
    await gateway.start();
    promised.push(await liveUntilCrash(gateway, port, round, card));
  }
  await gateway.start();
  await gateway.waitForDrain("cloud");
  await gateway.agent.stop();

  const faults = [];
  const history = await gateway.logs();
  const [stored, arrived] = [history, upstream.records].map(
    (records) => new Set(records.map((record) => record.message)),
  );
  const lost = promised.flat().filter((line) => !stored.has(line));
  if (lost.length > 0) faults.push(`${lost.length} promised lines are not in the journal, first ${lost[0]}`);
  if (history.some((record) => !arrived.has(record.message))) faults.push("a cursor skipped stored records");
  const bySeq = new Map();
  for (const { seq, message } of [...upstream.records, ...history]) {
    if ((bySeq.get(seq) ?? message) !== message) faults.push(`number ${seq} was used twice`);
    bySeq.set(seq, message);
  }
  const reasons = new Set(gapsIn(history).map((gap) => gap.properties.reason));
  if ([...reasons].join() !== (card ? "power_cut" : "")) faults.push(`the gaps are: ${[...reasons].join()}`);
  const lines = history.filter((record) => record.source === "lan");
  // Lines of two lives stand side by side only across a cut, and a gap must lie between them.
  const unmarked = (record, index) =>
    index > 0 &&
    record.seq === lines[index - 1].seq + 1 &&
    parseInt(record.message) !== parseInt(lines[index - 1].message);
  if (card && lines.some(unmarked)) faults.push("a cut has no gap");
  const verdict = await gateway.cli("verify");
  if (verdict.code !== 0) faults.push(verdict.output);
  return { faults, promised: promised.flat().length };
}
