import { writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import t from "tap";
import { cli, createGateway, parseLines, temporaryFolder } from "../support/gateway.js";

const CAPTURE = `rst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)
D (10) adc: raw 512
W (20) boiler: 96 °C pin=1234
abort() was called at PC 0x400d2f11 on core 0

Rebooting...
no line end`;

t.test("a capture saved by a Windows terminal gives the same records", async (t) => {
  const file = join(temporaryFolder(t), "putty.log");
  const { stdout: plain, stderr } = await cli(t, ["parse", "--format", "json"], { input: CAPTURE });
  t.equal(stderr, "logferry: read as esp-idf\n");
  t.strictSame(parseLines(plain)[2], {
    seq: 3,
    source: "capture",
    level: "warn",
    logger: "boiler",
    message: "96 °C pin=1234",
    properties: { uptime_ms: 20 },
    boot: 1,
  });
  const windows = CAPTURE.replaceAll("\n", "\r\n");
  const saved = {
    "UTF-8 with a mark": Buffer.from(`\uFEFF${windows}`),
    "UTF-16 with a mark": Buffer.from(`\uFEFF${windows}`, "utf16le"),
    "big-endian UTF-16 without one": Buffer.from(windows, "utf16le").swap16(),
  };
  for (const [name, bytes] of Object.entries(saved)) {
    writeFileSync(file, bytes);
    t.equal((await cli(t, ["parse", "--device", "esp-idf", "--format", "json", file])).stdout, plain, name);
  }
  writeFileSync(file, Buffer.from(windows, "latin1"));
  t.match((await cli(t, ["parse", file])).stderr, "--encoding latin1");
  t.equal((await cli(t, ["parse", "--encoding", "latin1", "--format", "json", file])).stdout, plain);
});

t.test("with a config, it gives what the agent stores", async (t) => {
  const path = join(temporaryFolder(t), "in.sock");
  const gateway = createGateway(t, {
    sources: { radio: { type: "unix", path, min_level: "info", redact: ["pin=\\d+"] } },
  });
  await gateway.start();
  connect(path).end(CAPTURE);
  await gateway.waitForReceived("radio", 4);
  const content = (record) => ({ ...record, time: 0, host: 0, journal: 0, seq: 0 });
  const { stdout } = await cli(t, ["parse", "-c", gateway.file, "--format", "json"], { input: CAPTURE });
  t.strictSame(parseLines(stdout).map(content), (await gateway.logs("--source", "radio")).map(content));
});

t.test("text cannot steer the terminal, and mistakes are named", async (t) => {
  t.equal((await cli(t, ["parse"], { input: "W (1) a: \x1b]0;x\x07\n" })).stdout, "WARN  capture a: \\x1b]0;x\\x07\n");
  t.match(await cli(t, ["parse", "--device", "zefyr"]), { code: 2, stderr: /--device: .*Did you mean "zephyr"/ });
  t.match(await cli(t, ["parse", "absent.log"]), { code: 1, stderr: /absent.log: no such file/ });
});
