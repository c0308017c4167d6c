import { rmSync } from "node:fs";
import t from "tap";
import { cli, parseLines, start } from "../support/gateway.js";
import { freePort } from "../support/network.js";
import { bulkyLines, messagesOf, range, sameList } from "../support/records.js";
import { createApiGateway, createRelay, READ, startApiGateway } from "../support/remote.js";

const env = { LOGFERRY_TOKEN: READ };

t.test("an answer that is cut again and again comes out whole", async (t) => {
  const gateway = await startApiGateway(t);
  const lines = bulkyLines(12_000);
  await gateway.print(lines);
  const relay = Object.assign(await createRelay(t, gateway.port), { limit: 100_000, thenEvery: 200_000 });
  const { code, stdout } = await cli(t, ["logs", "--url", relay.url, "-n", "10000", "--format", "json"], { env });
  t.equal(code, 0);
  t.ok(relay.cuts >= 2);
  sameList(t, messagesOf(parseLines(stdout), "board"), lines.slice(2000), "the newest 10,000, once");
});

t.test("following goes on through a restart, and through a wiped store", async (t) => {
  const gateway = await startApiGateway(t);
  await gateway.print(["old", "one"]);
  const follower = start(t, ["logs", "--url", gateway.url, "-f", "-n", "1", "--format", "json"], { env });
  await follower.waitForOutput(/"one"/);
  await gateway.agent.stop("SIGKILL");
  await gateway.start();
  await gateway.print(["two"]);
  await follower.waitForOutput(/"two"/);
  await gateway.agent.stop();
  for (const folder of [gateway.store.dir, gateway.store.run_dir]) rmSync(folder, { recursive: true });
  await gateway.start();
  await gateway.print(["three", "four", "five", "six"]);
  await follower.waitForOutput(/"six"/);
  t.equal(await follower.stop("SIGINT"), 0);
  t.strictSame(messagesOf(parseLines(follower.stdout), "board"), ["one", "two", "three", "four", "five", "six"]);
});

t.test("several gateways merge by time, and one that is down stops no other", async (t) => {
  const gateways = await Promise.all(
    ["even", "odd"].map(async (host, first) => {
      const gateway = await createApiGateway(t, { host });
      const numbers = range(3000).map((index) => 2 * index + first);
      await gateway.fill((append) =>
        append(numbers.map((n) => ({ level: "info", message: `${n}`, time: 1.7e12 + n }))),
      );
      await gateway.start();
      return gateway;
    }),
  );
  const urls = gateways.flatMap(({ url }) => ["--url", url]);
  const all = await cli(t, ["logs", ...urls, "--format", "json"], { env });
  sameList(t, messagesOf(parseLines(all.stdout), "board"), range(6000).map(String), "in order of time");

  const follower = start(t, ["logs", ...urls, "--url", `127.0.0.1:${await freePort()}`, "-n", "3", "-f"], { env });
  await follower.waitForOutput(/5999/);
  await gateways[0].print(["live"]);
  await follower.waitForOutput(/: live/);
  t.equal(await follower.stop(), 1);
  t.strictSame(follower.stdout.match(/\S+: .*/g), [
    "odd/board: 5997",
    "even/board: 5998",
    "odd/board: 5999",
    "even/board: live",
  ]);
  t.match(follower.stderr, /connection was refused/);
  const statuses = await cli(t, ["status", ...urls, "--format", "json"], { env });
  t.strictSame(
    parseLines(statuses.stdout).map(({ host }) => host),
    ["even", "odd"],
  );
});

t.test("mistakes get their cause and mend, the right exit code, and no secret", async (t) => {
  const gateway = await startApiGateway(t);
  const mistakes = [
    [["--url", gateway.url], 1, /Set LOGFERRY_TOKEN/],
    [["--url", gateway.url, "--token", "hunter2", "-f"], 1, /token is not known/],
    [["--url", `http://me:hunter2@127.0.0.1:${gateway.port}`], 2, /takes no user, password/],
    [["--url", `mqtt://me:hunter2@127.0.0.1:${await freePort()}/gw`], 1, /cannot connect/],
    [["--url", gateway.url, "--grep", "a(?=b)"], 2, /--grep: .*look-around/],
    [["--url", gateway.url, "-c", gateway.file], 2, /cannot be used with/],
  ];
  for (const [flags, code, stderr] of mistakes) {
    const result = await cli(t, ["logs", ...flags]);
    t.match(result, { code, stderr }, String(stderr));
    t.notMatch(result.output, /hunter2/);
  }
  await gateway.print(["ab", "ac"]);
  t.strictSame(messagesOf(await gateway.logs("--grep", "a(?=b)"), "board"), ["ab"], "look-around works locally");
});
