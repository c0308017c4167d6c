/** `coredump`, `firmware add --url` and a hub's naming, on the binary. */
import { createHash, randomBytes } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { temporaryFolder } from "../support/folders.js";
import { cli, parseLines, startGateway } from "../support/gateway.js";
import { createUpstream, freePort, send } from "../support/network.js";
import { ADMIN, startApiGateway } from "../support/remote.js";
import { waitFor } from "../support/wait.js";
import { buildSample, CROSS, RISCV, symbolsOf } from "./builds.js";
import { espDump, espLines, zephyrDump, zephyrLines } from "./dumps.js";

const textOf = (lines) => `${lines.join("\r\n")}\r\n`;
const crashesOf = (gateway, count) =>
  waitFor(`${count} crashes`, () => gateway.logs("--event", "crash").then((found) => found.length >= count && found));

t.test("a core dump is saved from wherever the journal is, however long it is", async (t) => {
  const gateway = await startApiGateway(t, { source: { device: "auto", fold_repeats: "1m" } });
  const memory = Buffer.concat([randomBytes(200_000), Buffer.alloc(20_000), randomBytes(100)]);
  const dumps = [espDump(), espDump({ memory }), zephyrDump({ memory })];
  const cut = espLines(dumps[0]).slice(0, 5);
  for (const lines of [espLines(dumps[0]), espLines(dumps[1]), zephyrLines(dumps[2]), cut])
    await send(gateway.config.sources.board.listen, textOf([...lines, "ESP-ROM:esp32c3-api1-20210207"]));
  const crashes = await crashesOf(gateway, 4);
  t.strictSame(
    crashes.map(({ properties }) => properties.coredump),
    ["intact", "incomplete", "incomplete", "incomplete"],
  );

  const save = async (seq, ...where) => {
    const file = join(temporaryFolder(t), "core");
    const { code, stderr } = await cli(t, ["coredump", `${seq}`, "-o", file, ...where]);
    return { code, stderr, bytes: existsSync(file) ? readFileSync(file) : undefined };
  };
  const local = ["-c", gateway.file];
  t.ok((await save(crashes[1].seq, ...local)).bytes.equals(dumps[1]));
  t.ok((await save(crashes[2].seq, "--url", gateway.url, "--token", ADMIN)).bytes.equals(dumps[2]));
  t.match(await save(crashes[3].seq, ...local), { code: 1, stderr: /is incomplete: it has 188 of/, bytes: undefined });
  t.match(await save(crashes[0].seq + 1, ...local), { code: 1, stderr: /holds no core dump/ });
  t.match(await save(10 ** 12, ...local), { code: 1, stderr: /has no record/ });
  t.match(await save("last", ...local), { code: 2, stderr: /is no record's number/ });
  await gateway.agent.stop();
  t.ok((await save(crashes[0].seq, "--store", gateway.store.dir)).bytes.equals(dumps[0]));
});

t.test("a hub that is sent the table names its gateways' crashes, past and to come", CROSS, async (t) => {
  const elf = await buildSample(t, RISCV);
  const elfSha256 = createHash("sha256").update(readFileSync(elf)).digest("hex").slice(0, 9);
  const { across, unit_0 } = await symbolsOf(RISCV, elf);
  const dump = textOf(espLines(espDump({ elfSha256, pc: Number(across.start), ra: Number(unit_0.end) })));
  const [boardPort, hubPort, apiPort] = [await freePort(), await freePort(), await freePort()];
  const upstream = await createUpstream(t);
  const hub = await startGateway(t, {
    sources: { fleet: { type: "http", listen: `127.0.0.1:${hubPort}` } },
    targets: { cloud: { type: "http", url: upstream.url, batch: { size: 1 } } },
    api: { listen: `127.0.0.1:${apiPort}`, tokens: [{ token: ADMIN, role: "admin" }] },
  });
  await startGateway(t, {
    sources: { board: { type: "tcp", listen: `127.0.0.1:${boardPort}` } },
    targets: { hub: { type: "http", url: `http://127.0.0.1:${hubPort}`, batch: { size: 1 } } },
  });
  await send(boardPort, dump);
  const [unnamed] = await crashesOf(hub, 1);
  t.match(unnamed, { exception: undefined, properties: { signature: /^[0-9a-f]{16}$/ } });

  const firmware = (...args) =>
    cli(t, ["firmware", ...args, "--url", `http://127.0.0.1:${apiPort}`, "--format", "json"], {
      env: { LOGFERRY_TOKEN: ADMIN },
    });
  t.match(await firmware("add", elf, "--token", "wrong"), { code: 1, stderr: /\(401\)/ });
  const [added] = parseLines((await firmware("add", elf)).stdout);
  t.ok(added.lines > 100);
  t.strictSame(parseLines((await firmware("list")).stdout), [added]);
  t.match(await cli(t, ["firmware", "add", elf, "--url", "mqtt://127.0.0.1:1/gw"]), {
    code: 2,
    stderr: /through a broker/,
  });

  await send(boardPort, dump);
  const delivered = await waitFor("delivery", () => upstream.unique().filter(({ event }) => event === "crash")[1]);
  t.match(delivered.exception, /across\+0x0 at .*part0\.c:\d+\n.* unit_0\+0x\w+ at .*part1\.c:\d+$/);
  for (const { exception, properties } of await crashesOf(hub, 2))
    t.strictSame([exception, properties.signature], [delivered.exception, delivered.properties.signature]);
  t.not(delivered.properties.signature, unnamed.properties.signature);
});
