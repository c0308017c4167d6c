/** `firmware add`, `firmware list` and `parse --elf`, on the binary. */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { temporaryFolder } from "../support/folders.js";
import { cli, parseLines, startGateway } from "../support/gateway.js";
import { createUpstream, freePort, send } from "../support/network.js";
import { waitFor } from "../support/wait.js";
import { compile, HOST, outline, program, run } from "./support.js";

t.test("the gateway", HOST, async (t) => {
  const elf = await compile(t, program("script.c"), { flags: [] });
  const otherElf = await compile(t, program("script.c"), { flags: ['-DWORD="else"'] });
  const steps = ["print:hello", "init", "info", "error", "drain"];
  const [capture, otherCapture] = [await run(elf, steps), await run(otherElf, steps)];

  t.test("parses a capture with its ELF, and fails with another", async (t) => {
    const parse = (device, file) =>
      cli(t, ["parse", "--device", device, "--elf", file, "--format", "json"], { input: capture });
    for (const device of ["logferry", "auto"]) {
      const { code, stdout } = await parse(device, elf);
      t.strictSame([code, outline(parseLines(stdout))], [0, ["hello", "boot", "info 0", "error 1"]]);
    }
    const wrong = await parse("logferry", otherElf);
    t.equal(wrong.code, 1);
    t.match(
      wrong.stderr,
      /app\.elf does not match the capture: it is build [0-9a-f]{16}, and the frames are from build/,
    );
    t.notMatch(wrong.stdout, /else 0|error 1/);
  });

  t.test("refuses what is no whole ELF, and lists a damaged file as such", async (t) => {
    const store = temporaryFolder(t);
    const firmware = (...args) => cli(t, ["firmware", ...args, "--store", store]);
    writeFileSync(join(store, "cut.elf"), readFileSync(elf).subarray(0, 5000));
    for (const [file, problem] of [
      [join(store, "cut.elf"), /cut\.elf is cut short/],
      [program("script.c"), /script\.c is not an ELF file/],
      [join(store, "absent.elf"), /there is no such file/],
    ]) {
      const { code, stderr } = await firmware("add", file);
      t.equal(code, 1);
      t.match(stderr, problem);
    }
    const [added] = parseLines((await firmware("add", elf, "--format", "json")).stdout);
    t.match((await firmware("list")).stdout, new RegExp(`app\\.elf +${added.build_id} +\\w+ +4 `));
    writeFileSync(join(store, "firmware", added.file), "worn out");
    t.match((await firmware("list")).stdout, /damaged or cannot be read/);
  });

  t.test("reads two builds side by side, and what it stored before it knew them", async (t) => {
    const ports = { first: await freePort(), second: await freePort() };
    const source = (port) => ({ type: "tcp", listen: `127.0.0.1:${port}`, device: "logferry" });
    const upstream = await createUpstream(t, { down: true });
    const gateway = await startGateway(t, {
      sources: { first: source(ports.first), second: source(ports.second) },
      targets: { cloud: { type: "http", url: upstream.url, batch: { size: 1 }, retry: { max_delay: "500ms" } } },
    });
    const messages = async (...args) =>
      (await gateway.logs(...args)).filter((it) => it.template).map((it) => it.message);
    await send(ports.first, capture);
    await send(ports.second, otherCapture);
    await gateway.waitForReceived("second", 4);
    t.match(await messages(), Array(4).fill(/of an unknown build/));

    for (const file of [elf, otherElf]) await cli(t, ["firmware", "add", file, "-c", gateway.file]);
    await send(ports.first, capture);
    await gateway.waitForReceived("first", 8);
    const expected = ["info 0", "error 1", "else 0", "error 1", "info 0", "error 1"];
    t.strictSame(await messages(), expected);
    await upstream.up();
    const delivered = () =>
      upstream
        .unique()
        .filter((it) => it.template)
        .map((it) => it.message);
    await waitFor("delivery", () => delivered().length === 6);
    t.strictSame(delivered().slice(2), expected.slice(2), "a target gets them read, unless it had already taken them");

    await gateway.agent.stop();
    t.strictSame(await messages("--level", "error", "--logger", "script"), Array(3).fill("error 1"));
  });

  t.test("takes an ELF from an admin, and a pulled copy reads as the gateway does", async (t) => {
    const [port, apiPort] = [await freePort(), await freePort()];
    const [admin, reader] = ["admin-token-0123456789abcdef", "reader-token-0123456789abcdef"];
    const url = `http://127.0.0.1:${apiPort}`;
    const tokens = [
      { token: admin, role: "admin" },
      { token: reader, role: "read" },
    ];
    const gateway = await startGateway(t, {
      sources: { board: { type: "tcp", listen: `127.0.0.1:${port}` } },
      api: { listen: `127.0.0.1:${apiPort}`, tokens },
    });
    const upload = async (token, body) => {
      const headers = { authorization: `Bearer ${token}` };
      return (await fetch(`${url}/v1/firmware?name=app.elf`, { method: "POST", headers, body })).status;
    };
    await send(port, capture);
    await gateway.waitForReceived("board", 4);
    const bytes = readFileSync(elf);
    t.strictSame([await upload(reader, bytes), await upload(admin, bytes.subarray(0, 5000))], [403, 400]);
    t.ok((await upload(admin, bytes)) < 300);

    const copy = temporaryFolder(t);
    await cli(t, ["pull", "--url", url, "--token", admin, "--store", copy]);
    for (const where of [
      ["--url", url, "--token", reader],
      ["--store", copy],
    ]) {
      const { stdout } = await cli(t, ["logs", ...where, "--source", "board", "--format", "json"]);
      t.strictSame(outline(parseLines(stdout)), ["hello", "boot", "info 0", "error 1"]);
    }
  });
});
