import { execFileSync } from "node:child_process";
import { mkdirSync, statfsSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import t from "tap";
import { bindDatagramSocket } from "../../dist/platform/datagram-socket.js";
import { createBoard } from "../support/board.js";
import { createCard, needsLoopDevice } from "../support/card.js";
import { temporaryFolder } from "../support/folders.js";
import { createGateway } from "../support/gateway.js";
import { freePort, send } from "../support/network.js";
import { waitFor } from "../support/wait.js";

t.test(
  "systemd hears of the start, the watchdog, a reload and the stop, and the reload leaves the port open",
  async (t) => {
    const path = join(temporaryFolder(t), "notify");
    const socket = await bindDatagramSocket(path);
    t.teardown(() => socket.close());
    const heard = [];
    const listening = setInterval(() => {
      for (let datagram; (datagram = socket.receive());) heard.push(datagram.bytes.toString());
    }, 5);
    t.teardown(() => clearInterval(listening));
    const news = () => heard.filter((message) => message !== "WATCHDOG=1");
    const board = await createBoard(t);
    const sources = { radio: { type: "serial", path: board.path, device: "plain" } };
    const gateway = createGateway(t, { sources });
    const agent = await gateway.start({ env: { NOTIFY_SOCKET: path, WATCHDOG_USEC: "600000" } });
    await waitFor("the watchdog", () => heard.length >= 3);
    await board.write("before\n");
    await gateway.waitForReceived("radio", 1);
    gateway.configure({ sources, targets: { nowhere: { type: "null" } } });
    agent.child.kill("SIGHUP");
    await waitFor("the reload", () => news().length === 3);
    await board.write("after\n");
    t.match(await gateway.waitForReceived("radio", 2), { targets: { nowhere: {} } }, "the source's count goes on");
    t.equal(await agent.stop(), 0);
    await waitFor("the stop", () => news().length === 4);
    t.match(news(), ["READY=1", /^RELOADING=1\nMONOTONIC_USEC=\d+$/, "READY=1", "STOPPING=1"]);
  },
);

const tmpIsInRam = statfsSync(tmpdir()).type === statfsSync("/dev/shm").type;
t.test(
  "check warns when the store's two folders are the wrong way round",
  { skip: tmpIsInRam && "needs a temporary folder on disk" },
  async (t) => {
    const sources = { lan: { type: "tcp", listen: await freePort() } };
    const gateway = createGateway(t, { sources });
    t.equal((await gateway.cli("check")).stderr, "");
    gateway.configure({ sources, store: { dir: gateway.store.run_dir, run_dir: gateway.store.dir } });
    t.match(await gateway.cli("check"), { code: 0, stderr: /run_dir .* is not in RAM.*\n.*store.dir .* is in RAM/ });
  },
);

t.test(
  "a card that is mounted after the start is taken over, with what was captured meanwhile",
  needsLoopDevice(),
  async (t) => {
    const [card, empty, port] = [createCard(t, 16), createCard(t, 16), await freePort()];
    const sources = { lan: { type: "tcp", listen: port } };
    const earlier = createGateway(t, { store: { dir: join(card.path, "store") }, sources });
    await earlier.start();
    await send(port, "on the card\n");
    await earlier.agent.stop();

    const dir = join(empty.path, "store");
    mkdirSync(dir);
    empty.remount("ro");
    const gateway = createGateway(t, { store: { dir }, sources });
    const agent = await gateway.start();
    await send(port, "meanwhile\n");
    execFileSync("mount", ["--bind", earlier.store.dir, dir]);
    await agent.waitForOutput(/ready.*ready/s);
    await send(port, "afterwards\n");
    t.equal(await agent.stop(), 0);
    t.strictSame(
      (await gateway.logs()).map(({ seq, message }) => `${seq} ${message}`),
      ["1 on the card", "2 meanwhile", "3 afterwards"],
    );
  },
);
