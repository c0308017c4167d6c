import { readdirSync, readFileSync, readlinkSync } from "node:fs";
import { connectAsync } from "mqtt";
import t from "tap";
import { decodePage } from "../../dist/api/mqtt-protocol.js";
import { needs } from "../support/debian.js";
import { cli, parseLines, start } from "../support/gateway.js";
import { messagesOf, numberedLines } from "../support/records.js";
import { passwordOf, startApiGateway, startBroker } from "../support/remote.js";
import { waitFor } from "../support/wait.js";

const startBehindNat = (t, broker, host) =>
  startApiGateway(t, { host, api: { listen: null, mqtt: broker.login(host) } });

function listeningPorts(pid) {
  const own = readdirSync(`/proc/${pid}/fd`).map((fd) => readlinkSync(`/proc/${pid}/fd/${fd}`));
  const rows = readFileSync(`/proc/${pid}/net/tcp`, "utf8")
    .split("\n")
    .map((row) => row.trim().split(/\s+/));
  return rows
    .filter((row) => row[3] === "0A" && own.includes(`socket:[${row[9]}]`))
    .map((row) => parseInt(row[1].slice(-4), 16));
}

t.test(
  "gateways with no port are listed while online, and followed through restarts",
  needs("mosquitto"),
  async (t) => {
    const broker = await startBroker(t);
    const [gateway, other] = await Promise.all(["gw-17", "gw-18"].map((host) => startBehindNat(t, broker, host)));
    const online = async () => parseLines((await cli(t, ["status", ...broker.flags(), "--format", "json"])).stdout);
    const waitForOnline = (names) =>
      waitFor(names, async () => (await online()).map(({ name }) => name).join() === names);
    await waitForOnline("gw-17,gw-18");
    t.strictSame(listeningPorts(gateway.agent.child.pid), [gateway.config.sources.board.listen]);
    await other.agent.stop("SIGKILL");
    await waitForOnline("gw-17");
    const absent = cli(t, ["logs", ...broker.flags("gw-18")]);
    const follower = start(t, ["logs", ...broker.flags("gw-17"), "-f", "--format", "json"]);
    await gateway.print(["one"]);
    await follower.waitForOutput(/"one"/);
    t.match(await absent, { code: 1, stderr: /not online/ });

    await broker.down();
    await gateway.print(["two"]);
    await broker.up();
    await follower.waitForOutput(/"two"/);
    await gateway.agent.stop();
    await gateway.start();
    await gateway.print(["three"]);
    await follower.waitForOutput(/"three"/);
    t.equal(await follower.stop(), 0);
    t.strictSame(messagesOf(parseLines(follower.stdout), "board"), ["one", "two", "three"]);
  },
);

t.test(
  "pages wait for their acknowledgement, and the documented ACL keeps them private",
  needs("mosquitto"),
  async (t) => {
    const broker = await startBroker(t);
    const gateway = await startBehindNat(t, broker, "gw-17");
    await gateway.print(numberedLines(5000));
    const [alice, bob, neighbour] = await Promise.all(
      ["alice", "bob", "gw-18"].map(async (username) => {
        const login = { username, password: passwordOf(username), reconnectPeriod: 0 };
        const client = await connectAsync(`mqtt://127.0.0.1:${broker.port}`, login);
        t.teardown(() => client.endAsync(true));
        const heard = [];
        client.on("error", () => {}).on("message", (topic, payload) => heard.push({ topic, payload }));
        await client.subscribeAsync("logferry-api/#");
        const send = (id, request) =>
          client.publishAsync(`logferry-api/gw-17/request/${id}`, JSON.stringify(request), { qos: 1 });
        return { client, heard, send, replies: () => heard.filter(({ topic }) => topic.includes("/reply/")) };
      }),
    );
    await waitFor("the gateway", () => alice.heard.length);
    const ask = async (id, request) => {
      const count = alice.replies().length;
      await alice.send(`alice/${id}`, request);
      return (await waitFor("a page", () => alice.replies()[count])).payload;
    };
    await neighbour.send("alice/other", { page: 0, path: "/v1/status" });
    await alice.send("alice/bad", "no request");
    const pages = [await ask("a", { page: 0, path: "/v1/logs" })];
    t.strictSame(await ask("a", { page: 0, path: "/v1/logs" }), pages[0], "a lost page is sent again as it was");
    while (decodePage(pages.at(-1)).head.then === "more") pages.push(await ask("a", { page: pages.length }));
    const body = Buffer.concat(await Promise.all(pages.map((page) => decodePage(page).body())));
    t.strictSame(messagesOf(parseLines(body.toString()), "board"), numberedLines(5000));
    t.ok(pages.length > 2 && Buffer.concat(pages).length < body.length / 5, "in several compressed pages");
    t.equal(decodePage(await ask("b", { page: 0, method: "POST", path: "/v1/seal" })).head.status, 403);
    t.equal(decodePage(await ask("forgotten", { page: 3 })).head.then, "cut");
    t.equal(alice.replies().length, pages.length + 3, "no page came unasked, and none for the neighbour's request");
    t.strictSame([bob.replies(), neighbour.heard], [[], []]);
  },
);
