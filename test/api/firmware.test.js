import { readFileSync } from "node:fs";
import t from "tap";
import { compile, HOST, program, run } from "../firmware/support.js";
import { temporaryFolder } from "../support/folders.js";
import { cli, parseLines } from "../support/gateway.js";
import { send } from "../support/network.js";
import { ADMIN, open, startApiGateway } from "../support/remote.js";

t.test("an uploaded ELF makes earlier frames readable: in the API, locally and in a pulled copy", HOST, async (t) => {
  const elf = await compile(t, program("script.c"), { flags: [] });
  const gateway = await startApiGateway(t, { source: { device: "logferry" } });
  await send(gateway.config.sources.board.listen, await run(elf, ["init", "info", "error", "drain"]));
  const messages = (records) => records.filter(({ template }) => template).map(({ message }) => message);
  t.match(messages(await gateway.records()), [/unknown build/, /unknown build/]);

  const upload = (body) => gateway.post("/v1/firmware?name=app.elf", { body });
  t.match((await upload("no ELF")).json(), { code: "FIRMWARE_INVALID" });
  const tooLarge = { method: "POST", token: ADMIN, headers: { "content-length": 65_000_000 } };
  t.equal((await open(`${gateway.url}/v1/firmware`, tooLarge)).destroy().statusCode, 413);
  const added = (await upload(readFileSync(elf))).json();
  t.equal(added.name, "app.elf");
  t.strictSame((await gateway.get("/v1/firmware")).json(), { firmware: [added] });

  const copy = temporaryFolder(t);
  await cli(t, ["pull", "--url", gateway.url, "--token", ADMIN, "--store", copy]);
  const copied = parseLines((await cli(t, ["logs", "--store", copy, "--format", "json"])).stdout);
  for (const records of [await gateway.records(), await gateway.logs(), copied])
    t.strictSame(messages(records), ["info 0", "error 1"]);
});
