/** Others' formats in the binary. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { createBoard } from "../../support/board.js";
import { temporaryFolder } from "../../support/folders.js";
import { cli, parseLines, startGateway } from "../../support/gateway.js";
import { freePort } from "../../support/network.js";
import { messagesOf } from "../../support/records.js";
import { ADMIN, call, TOKENS } from "../../support/remote.js";
import { concat, espFirmware, samplesOf } from "./senders.js";

/** Enough bytes to pass for noise, if frames were taken for that. */
const BURST = 50;

function saved(t, name, bytes) {
  const path = join(temporaryFolder(t), name);
  writeFileSync(path, bytes);
  return path;
}

t.test("each format goes from a PTY to an upstream, and what came before its table is read too", async (t) => {
  const samples = ["Pigweed", "defmt", "Zephyr", "ESP-IDF"].map((name) => samplesOf()[name]);
  const boards = await Promise.all(samples.map(() => createBoard(t)));
  const [port, apiPort] = [await freePort(), await freePort()];
  const upstream = await startGateway(t, { host: "server", sources: { fleet: { type: "http", listen: port } } });
  const source = ({ device }, index) => [
    device,
    { type: "serial", path: boards[index].path, device, firmware: device },
  ];
  const gateway = await startGateway(t, {
    sources: Object.fromEntries(samples.map(source)),
    targets: { cloud: { type: "http", url: `http://127.0.0.1:${port}`, batch: { delay: "20ms" } } },
    api: { listen: `127.0.0.1:${apiPort}`, tokens: TOKENS },
  });
  async function send(number) {
    for (const [index, { device, reading }] of samples.entries()) {
      await boards[index].write(concat(Array(BURST).fill(reading(number))));
      await gateway.waitForReceived(device, number * BURST);
    }
    await gateway.waitForDrain("cloud");
  }

  await send(1);
  const url = `http://127.0.0.1:${apiPort}`;
  const [uploaded, local, ...remote] = samples;
  const answer = await call(`${url}/v1/firmware?name=pigweed`, { method: "POST", token: ADMIN, body: uploaded.table });
  t.equal(answer.status, 200);
  for (const { device, table } of [local, ...remote]) {
    const where = table === local.table ? ["-c", gateway.file] : ["--url", url, "--token", ADMIN];
    const { stdout, stderr } = await cli(t, ["firmware", "add", saved(t, device, table), ...where]);
    t.match({ stdout, stderr }, { stdout: `a table for ${device}`, stderr: /^$/ });
  }
  await send(2);

  const [stored, arrived] = [await gateway.logs(), await upstream.logs()];
  for (const { device } of samples) {
    t.strictSame(
      messagesOf(stored, device).filter((it) => it.startsWith("cell")),
      [1, 2].flatMap((it) => Array(BURST).fill(`cell ${it} at 3190 mV`)),
      device,
    );
    t.hasStrict(
      arrived.findLast((it) => it.source === device),
      { message: "cell 2 at 3190 mV", properties: { arg0: 2 } },
    );
  }
  t.notMatch(JSON.stringify(stored), /wrong baud rate/);
  t.match((await cli(t, ["firmware", "list", "-c", gateway.file])).stdout, /TABLES\n.* pigweed\n/);
});

t.test("parse takes several tables, and says when one is missing", async (t) => {
  const [loader, app] = [espFirmware(["loading"], 1), espFirmware(["running"])];
  const elves = ["--elf", saved(t, "app.elf", app.table), "--elf", saved(t, "loader.elf", loader.table)];
  const input = concat(loader.frame("loading"), app.frame("running"));
  const parse = (args) => cli(t, ["parse", "--device", "esp-idf", "--format", "json", ...args], { input });
  t.strictSame(messagesOf(parseLines((await parse(elves)).stdout), "capture"), ["loading", "running"]);
  t.match((await parse(elves.slice(0, 2))).stderr, /1 frame\(s\) fit no table/);
});
