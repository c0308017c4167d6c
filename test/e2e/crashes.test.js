import { execFileSync, spawnSync } from "node:child_process";
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { createCard, needsLoopDevice } from "../support/card.js";
import { runCrashRounds } from "../support/crash-rounds.js";
import { needs } from "../support/debian.js";
import { temporaryFolder } from "../support/folders.js";
import { createGateway } from "../support/gateway.js";
import { createUpstream, freePort, send } from "../support/network.js";
import { asText, bulkyLines, gapsIn, messagesOf, sameList } from "../support/records.js";
import { waitFor } from "../support/wait.js";

t.test("kill -9 loses no record that status counted", async (t) => {
  const { faults, promised } = await runCrashRounds(t, "kill", 6);
  t.strictSame(faults, []);
  t.ok(promised > 0);
});

t.test(
  "a real power cut is marked, loses nothing up to an error, and reuses no number",
  needsLoopDevice(),
  async (t) => {
    t.strictSame((await runCrashRounds(t, "power", 6)).faults, []);
  },
);

async function createForwarder(t, store) {
  const [port, upstream] = [await freePort(), await createUpstream(t)];
  const gateway = createGateway(t, {
    store: { sync_every: "100ms", ...store },
    sources: { lan: { type: "tcp", listen: port, device: "plain" } },
    targets: { cloud: { type: "http", url: upstream.url, batch: { delay: "20ms" } } },
  });
  const waitForStore = (state) =>
    gateway.waitForStatus(
      `the store to be ${state}`,
      ({ store }) => store.state === state && (state !== "ok" || store.staged === 0),
    );
  return { port, upstream, gateway, waitForStore };
}

const TROUBLES = {
  full: {
    error: /ENOSPC/,
    begin: (card) => spawnSync("dd", ["if=/dev/zero", `of=${card.path}/filler`, "bs=4k"]),
    end: (card) => rmSync(`${card.path}/filler`),
  },
  "read-only": { error: /EROFS/, begin: (card) => card.remount("ro"), end: (card) => card.remount("rw") },
};
for (const [name, trouble] of Object.entries(TROUBLES)) {
  t.test(
    `on flash that is ${name} at the start, lines are forwarded, and storing resumes by itself`,
    needsLoopDevice(),
    async (t) => {
      const card = createCard(t, 16);
      const { port, upstream, gateway, waitForStore } = await createForwarder(t, { dir: join(card.path, "store") });
      const lines = bulkyLines(3000);
      for (const from of [0, 1500]) {
        trouble.begin(card);
        await gateway.start();
        await send(port, asText(lines.slice(from, from + 1500)));
        await waitFor("the lines", () => upstream.unique().length === from + 1500);
        t.match(
          (await waitForStore("failing")).store.last_error,
          trouble.error,
          from ? "with a journal there" : "with no store yet",
        );
        trouble.end(card);
        await waitForStore("ok");
        t.equal(await gateway.agent.stop(), 0);
      }
      rmSync(gateway.store.run_dir, { recursive: true });
      sameList(
        t,
        (await gateway.logs()).map((record) => record.message),
        lines,
      );
    },
  );
}

t.test(
  "when the card fails under a running agent, forwarding goes on, and the stage waits for the next start",
  needsLoopDevice(),
  async (t) => {
    const card = createCard(t, 16);
    const { port, upstream, gateway, waitForStore } = await createForwarder(t, { dir: join(card.path, "store") });
    const lines = bulkyLines(2000);
    await gateway.start();
    await send(port, asText(lines.slice(0, 1000)));
    await waitForStore("ok");
    await card.fail();
    await send(port, asText(lines.slice(1000)));
    await waitFor("the lines", () => upstream.records.length === 2000);
    t.match((await waitForStore("failing")).store.last_error, /EIO|EROFS/);
    t.equal(await gateway.agent.stop(), 0);
    card.mountAgain();
    await gateway.start();
    await waitForStore("ok");
    sameList(
      t,
      (await gateway.logs()).map((record) => record.message),
      lines,
    );
  },
);

t.test("a card smaller than max_size keeps the newest lines", needsLoopDevice(), async (t) => {
  const card = createCard(t, 8);
  const { port, gateway, waitForStore } = await createForwarder(t, {
    dir: join(card.path, "store"),
    segment_size: "500KB",
  });
  const lines = bulkyLines(170_000);
  await gateway.start();
  await send(port, asText(lines));
  await gateway.waitForReceived("lan", lines.length);
  await waitForStore("ok");
  sameList(t, messagesOf(await gateway.logs("-n", "20000"), "lan"), lines.slice(-20_000));
  t.match(gapsIn(await gateway.logs("--event", "gap")), [{ properties: { reason: "overflow", first: 1 } }]);
});

t.test(
  "after a real boot in 1970, targets wait, and everyone gets the re-dated time",
  needs("libfaketime"),
  async (t) => {
    const { port, upstream, gateway, waitForStore } = await createForwarder(t, { max_age: "1d" });
    const clockFile = join(temporaryFolder(t), "clock");
    writeFileSync(clockFile, `-${Math.floor(Date.now() / 1000) - 100_000}`);
    const library = /^.*\/libfaketimeMT\.so\.1$/m.exec(
      execFileSync("dpkg", ["-L", "libfaketime"], { encoding: "utf8" }),
    )[0];
    await gateway.start({
      env: {
        LD_PRELOAD: library,
        FAKETIME_TIMESTAMP_FILE: clockFile,
        FAKETIME_NO_CACHE: "1",
        FAKETIME_DONT_FAKE_MONOTONIC: "1",
      },
    });
    const sentAt = Date.now();
    await send(port, "early\n");
    const receivedAt = Date.now();
    t.match((await waitForStore("ok")).targets.cloud, { state: "waiting_for_clock", queued: 1 });
    t.match(await gateway.logs(), [{ time: /^1970/ }]);

    // Written in place, so that the agent never reads an empty file.
    writeFileSync(clockFile, "+0".padEnd(20), { flag: "r+" });
    await waitFor("the records", () => upstream.records.length >= 2);
    const [early, step] = upstream.records;
    t.ok(Date.parse(early.time) > sentAt - 500 && Date.parse(early.time) < receivedAt + 500, early.time);
    t.equal(step.event, "clock");
    t.strictSame(await gateway.logs("--since", "10m"), upstream.records);
  },
);
