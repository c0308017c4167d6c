/** What every network target must do, each against its server and through a link that fails. */
import t from "tap";
import { NETWORK_TARGET_TYPES } from "../../../dist/targets/index.js";
import { needs } from "../../support/debian.js";
import { bulkyLines, sameList } from "../../support/records.js";
import { FIXTURES } from "../../support/upstreams/fixtures.js";
import { startSender } from "../../support/upstreams/sender.js";
import { createWire } from "../../support/upstreams/wire.js";
import { waitFor } from "../../support/wait.js";

const linesOf = (name, count) => bulkyLines(count).map((line) => `${name} ${line}`);

async function setUp(t, fixture) {
  const server = await fixture.create(t, {});
  const wire = fixture.isUdp ? undefined : await createWire(t, server.port);
  const gateway = await startSender(t, {
    up: { ...fixture.target(`127.0.0.1:${(wire ?? server).port}`), timeout: "2s" },
  });
  const copiesOf = async (lines) => {
    const wanted = new Set(lines);
    return (await server.texts()).filter((text) => wanted.has(text));
  };
  return {
    ...fixture,
    server,
    wire,
    gateway,
    copiesOf,
    isAcknowledged: fixture.guarantee !== "best effort",
    status: (what, check) => gateway.waitForTarget("up", what, check),
    async arrives(t, lines) {
      await waitFor(`${lines[0]}…`, async () => new Set(await copiesOf(lines)).size === lines.length).catch((error) => {
        throw new Error(`${error.message}\n${gateway.agent.output}`);
      });
      await gateway.waitForDrain("up");
      const copies = await copiesOf(lines);
      if (fixture.guarantee === "deduplicated") t.equal(copies.length, lines.length, "each once");
      sameList(t, [...new Set(copies)], lines, "all, in order");
    },
  };
}

const CASES = {
  async "keeps records until a late server starts"(t, { gateway, server, wire, status, arrives }) {
    const lines = linesOf("late", 20);
    await gateway.log(lines);
    t.match(await status("a failure", ({ state }) => state === "retrying"), {
      delivered: 0,
      queued: 20,
      last_error: /refused/,
    });
    await server.up();
    await wire?.up();
    await arrives(t, lines);
  },

  async "carries multi-line and non-ASCII text"(t, { gateway, arrives }) {
    const lines = [
      'panic:\n  #0 "main" [a\\b]\n<13>1 - forged - - - - text',
      "température 23 °C, 温度 🌡",
      "tab\tand ${level}",
    ];
    await gateway.log(lines);
    await arrives(t, lines);
  },

  async "delivers a huge record, or a gap for it, and goes on"(t, { gateway, server, status, arrives }) {
    const huge = `huge${"é0123456789".repeat(25_000)}`;
    await gateway.log([huge, "after the huge one"]);
    await arrives(t, ["after the huge one"]);
    const { discarded } = await status("the queue to empty", ({ queued }) => queued === 0);
    const texts = await server.texts();
    const gaps = texts.filter((text) => text.startsWith("1 record lost"));
    t.strictSame([texts.join("").includes(huge), gaps.length], discarded ? [false, 1] : [true, 0]);
  },

  async "loses nothing when the server restarts in mid-batch"(
    t,
    { gateway, server, wire, status, arrives, isAcknowledged },
  ) {
    const lines = linesOf("restart", wire ? 200 : 20);
    if (wire) {
      wire.fault = 3000;
      await gateway.log(lines);
      await waitFor("the cut", () => wire.fault === "hang");
      await wire.down();
      await server.down();
      wire.fault = undefined;
    } else {
      await server.down();
      await gateway.log(lines);
    }
    // Without acknowledgements, it is the next batch that brings the doubtful ones again.
    if (!isAcknowledged) await gateway.log(["next"]);
    await status("a failure", ({ state }) => state === "retrying");
    await server.up();
    await wire?.up();
    await arrives(t, lines);
  },

  async "gets over a hung connection"(t, { gateway, wire, status, arrives, isAcknowledged }) {
    const lines = linesOf("hung", 20);
    const { lostBytes } = wire;
    wire.fault = "hang";
    await gateway.log(lines);
    await waitFor("the batch to vanish", () => wire.lostBytes > lostBytes);
    wire.fault = undefined;
    if (isAcknowledged) await status("the timeout", ({ last_error }) => /no answer within/.test(last_error));
    else {
      wire.reset();
      await gateway.log(["next"]);
    }
    await arrives(t, lines);
  },

  async "sends again when the acknowledgement is lost"(t, { gateway, wire, status, arrives, copiesOf, guarantee }) {
    const lines = linesOf("unanswered", 10);
    wire.fault = "lose-replies";
    await gateway.log(lines);
    await waitFor("the server to have them", async () => (await copiesOf(lines)).length >= 10);
    t.equal((await status("the status", Boolean)).queued, 10, "the cursor has not moved");
    wire.fault = undefined;
    wire.reset();
    await arrives(t, lines);
    if (guarantee === "at least once") await waitFor("the repeats", async () => (await copiesOf(lines)).length >= 20);
  },

  async "stops while the server is silent, and delivers after the next start"(
    t,
    { gateway, server, wire, arrives, isAcknowledged },
  ) {
    const lines = linesOf("shutdown", 20);
    if (isAcknowledged) wire.fault = "hang";
    else await (wire ?? server).down();
    await gateway.log(lines);
    t.equal(await gateway.agent.stop(), 0);
    if (isAcknowledged) wire.fault = undefined;
    else await (wire ?? server).up();
    await gateway.start();
    await arrives(t, lines);
    t.equal(await gateway.agent.stop(), 0);
    if (wire) await waitFor("its connections to close", () => wire.open.size === 0);
  },
};

t.test("every network target has a fixture", async (t) => {
  const covered = new Set(Object.values(FIXTURES).map(({ target }) => target("").type));
  t.strictSame([...covered].sort(), NETWORK_TARGET_TYPES.map(({ type }) => type).sort());
});

t.jobs = 7;
for (const [name, fixture] of Object.entries(FIXTURES)) {
  t.test(name, { ...(fixture.packages && needs(...fixture.packages)), timeout: 240_000 }, async (t) => {
    const setup = await setUp(t, fixture);
    for (const [title, run] of Object.entries(CASES)) {
      const applies = title.includes("acknowledgement")
        ? setup.isAcknowledged
        : !(title.includes("hung") && fixture.isUdp);
      if (applies && t.passing()) await t.test(title, { timeout: 120_000 }, (t) => run(t, setup));
    }
  });
}
