import { createHash } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import t from "tap";
import { compile, HOST, run } from "../firmware/support.js";
import { temporaryFolder } from "../support/folders.js";
import { cli, createGateway, parseLines } from "../support/gateway.js";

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

t.test("with the firmware's ELF", HOST, async (t) => {
  const text = `
    #include <stdio.h>
    #include "logferry.h"
    uint32_t lf_port_millis(void) { return 5; }
    int main(void) {
      uint8_t bytes[256];
      puts("ESP-ROM:esp32c3-api1-20210207\\nrst:0x1 (POWERON),boot:0xd (SPI_FAST_FLASH_BOOT)");
      lf_init();
      LF_WARN("pin={pin}", 987654);
      return fwrite(bytes, 1, lf_drain(bytes, sizeof bytes), stdout) == 0;
    }\n`;
  const elf = await compile(t, { text }, { flags: ["-no-pie"] });
  const parse = async (input, ...args) =>
    parseLines((await cli(t, ["parse", "--format", "json", ...args], { input })).stdout);

  t.test("a crash gains function names, unless it comes from another firmware", async (t) => {
    const pc = /(\w{8}) T main/.exec(await run("nm", [elf]))[1];
    const dump = (hash) =>
      `abort() was called at PC 0x${pc} on core 0\nELF file SHA256: ${hash.slice(0, 9)}\nRebooting...\n`;
    const [named] = await parse(dump(createHash("sha256").update(readFileSync(elf)).digest("hex")), "--elf", elf);
    t.equal(named.exception, `0x${pc} main+0x0`);
    t.notMatch(JSON.stringify(await parse(dump("5be1c0ffe"), "--elf", elf)), "main");
  });

  t.test("auto reads its frames, and a reset that text and frames both announce is one boot", async (t) => {
    const records = await parse(await run(elf), "--elf", elf);
    t.strictSame(
      records.map(({ event, boot }) => `${event ?? "-"}${boot}`),
      ["boot1", "-1", "-1", "-1"],
    );
    t.equal(records[0].properties.reset_reason, "POWERON");
    t.equal(records[3].message, "pin=987654");
  });

  t.test("a secret in a frame is redacted, whether the frame can be read or not", async (t) => {
    const { file } = createGateway(t, { sources: { a: { type: "tcp", listen: 1, redact: "pin=\\d+" } } });
    const read = (await parse(await run(elf), "-c", file, "--elf", elf)).at(-1);
    t.has(read, { message: "[redacted]", properties: { pin: "[redacted]" } });
    const unread = (await parse(await run(elf), "-c", file)).at(-1);
    t.strictSame([typeof unread.properties.token, unread.properties.frame], ["number", undefined]);
  });
});
