/** The C encoder and the decoder are held to the same bytes, and to a stored capture of version 1. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { onlyFirmware } from "../../dist/firmware/manage.js";
import { crc16 } from "../../dist/firmware/wire.js";
import { LEVEL_RANK } from "../../dist/record/level.js";
import { compile, decode, firmwaresOf, FIXTURES, framesOf, HOST, run } from "./support.js";

const { build_id, uptime_ms, status, calls } = JSON.parse(readFileSync(join(FIXTURES, "vectors.json"), "utf8"));
const frames = [status, ...calls.map(({ frame }) => frame)];

t.test("the checksum is CRC-16/CCITT-FALSE", async (t) => t.equal(crc16(Buffer.from("123456789")), 0x29b1));

t.test("the C encoder makes the vectors' bytes", HOST, async (t) => {
  const statements = calls.map((call) => {
    const list = [JSON.stringify(call.template), call.arguments].filter(Boolean).join(", ");
    return `token = ${call.token}, expected = ${call.kinds}; LF_${call.level.toUpperCase()}(${list});`;
  });
  // The tokens and the build id are fixed here. A linker would choose its own.
  const text = `
    #include <assert.h>
    #include <stdio.h>
    #include "logferry.h"
    #undef LF_SEND
    #define LF_SEND(level, text, kinds, ...) \\
      assert((kinds) == expected), lf_write((void *)((uintptr_t)__start_lf_strings + token * 32), level, __VA_ARGS__)
    extern const uint8_t __start_lf_strings[];
    _Alignas(4) const uint8_t lf_gnu_build_id[] = {${[...Buffer.from(build_id, "hex")]}};
    uint32_t lf_port_millis(void) { return ${uptime_ms}; }
    int main(void) {
      uint32_t token, expected;
      lf_init();
      ${statements.join("\n")}
      for (uint8_t byte; lf_drain(&byte, 1);) putchar(byte);
    }\n`;
  const sent = framesOf(await run(await compile(t, { text })));
  t.strictSame(
    sent.map((frame) => frame.toString("hex")),
    frames,
  );
});

t.test("the decoder reads the vectors' bytes", async (t) => {
  const sites = Object.fromEntries(calls.map((it) => [it.token, [LEVEL_RANK[it.level], it.kinds, "", it.template]]));
  const [boot, ...drafts] = decode(
    Buffer.from(frames.join(""), "hex"),
    onlyFirmware({ dictionary: { build_id, sites } }),
  );
  t.strictSame([boot.event, boot.properties], ["boot", { build_id, uptime_ms }]);
  t.strictSame(
    drafts.map(({ level, template, message, properties }) => [level, template, message, properties]),
    calls.map(({ level, template, message, properties }) => [level, template, message, { ...properties, uptime_ms }]),
  );
});

t.test("a capture and a dictionary of version 1 still read as they did", async (t) => {
  const drafts = decode(
    readFileSync(join(FIXTURES, "v1-capture.bin")),
    firmwaresOf(join(FIXTURES, "v1-firmware.json.gz")),
  );
  const expected = readFileSync(join(FIXTURES, "v1-records.ndjson"), "utf8").trimEnd().split("\n");
  t.strictSame(
    JSON.parse(JSON.stringify(drafts)),
    expected.map((line) => JSON.parse(line)),
  );
});
