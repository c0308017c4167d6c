/** Reading ELF files, and naming the addresses of any firmware's crash. */
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import fc from "fast-check";
import t from "tap";
import { demangle } from "../../dist/firmware/demangle.js";
import { createRevealer, firmwareStore, nameAddresses } from "../../dist/firmware/index.js";
import { readFirmware, saveFirmware } from "../../dist/firmware/manage.js";
import { temporaryFolder } from "../support/folders.js";
import { compile, HOST, run } from "./support.js";

t.test("C++ names lose their mangling where that is sure", async (t) => {
  for (const [symbol, name] of Object.entries({
    main: "main",
    _Z4loopv: "loop",
    _ZL5countii: "count",
    _ZNK3app5Motor4spinEi: "app::Motor::spin",
    _ZN5MotorD2Ev: "Motor::~Motor",
    _ZSt9terminatev: "std::terminate",
    _ZN12_GLOBAL__N_14tickEv: "(anonymous namespace)::tick",
    _ZN5QueueIiE3popEv: "_ZN5QueueIiE3popEv",
    _ZN99short: "_ZN99short",
  }))
    t.equal(demangle(symbol), name);
});

/** Two of these have the same addresses under other names. */
async function buildFirmware(t, name, version) {
  const text = `
    #include "logferry.h"
    uint32_t lf_port_millis(void) { return 0; }
    const char banner[] = "*** Booting Zephyr OS build ${version} ***\\n";
    int ${name}(void) { return 1; }
    int main(void) { return ${name}(); }\n`;
  const path = await compile(t, { text }, { flags: ["-no-pie", "-Wl,--build-id"] });
  const start = parseInt(new RegExp(`(\\w+) T ${name}`).exec(await run("nm", [path]))[1], 16);
  const bytes = readFileSync(path);
  return {
    bytes,
    pc: `0x${(start + 4).toString(16)}`,
    sha256: createHash("sha256").update(bytes).digest("hex"),
    buildId: /Build ID: (\w+)/.exec(await run("readelf", ["-n", path]))[1],
    addTo: (store, source) => saveFirmware(store.storeDir, readFirmware(bytes, { name: `${name}.elf`, source })),
  };
}

t.test("a firmware's symbols", HOST, async (t) => {
  const old = await buildFirmware(t, "read_sensor", "v3.5.0");
  const next = await buildFirmware(t, "feed_dog", "v3.7.0");
  const crash = { level: "fatal", event: "crash", message: "the dump", properties: { addresses: [old.pc, "0x10"] } };
  const newStore = (t) => firmwareStore(temporaryFolder(t));
  const nameOf = (store, running) => {
    const { properties } = nameAddresses(crash, store, running);
    return properties.function && `${properties.function}, ${properties.firmware_match}`;
  };

  t.test("are chosen by a prefix of the hash, or by build id, and by nothing else", async (t) => {
    const store = newStore(t);
    await old.addTo(store);
    t.equal(nameAddresses(crash, store, { elf_sha256: next.sha256.slice(0, 9) }), crash);
    t.equal(nameAddresses(crash, store, { build_id: next.buildId }), crash);
    await next.addTo(store);
    t.equal(nameOf(store, { build_id: next.buildId }), "feed_dog, exact");
    t.strictSame(nameAddresses(crash, store, { elf_sha256: old.sha256.slice(0, 9) }), {
      ...crash,
      exception: `${old.pc} read_sensor+0x4\n0x10 ?`,
      properties: {
        ...crash.properties,
        function: "read_sensor",
        backtrace: [{ address: old.pc, function: "read_sensor", offset: 4 }, { address: "0x10" }],
        firmware: "read_sensor.elf",
        firmware_match: "exact",
      },
    });
  });

  t.test("are assumed for a device that gives no hash, only while there is no doubt", async (t) => {
    const store = newStore(t);
    await old.addTo(store);
    t.equal(nameOf(store, {}), "read_sensor, assumed");
    t.equal(nameOf(store, { elf_sha256: "000000000" }), "read_sensor, assumed");
    t.equal(nameOf(store, { firmware_version: "v3.7.0" }), undefined);
    await next.addTo(store);
    t.equal(nameOf(store, { source: "radio" }), undefined);
    t.equal(nameOf(store, { firmware_version: "v3.7.0" }), "feed_dog, assumed");
    await next.addTo(store, "radio");
    t.equal(nameOf(store, { source: "radio" }), "feed_dog, assumed");
    t.equal(nameOf(store, { source: "meter" }), "read_sensor, assumed");
  });

  t.test("name a stored crash later, if it said which firmware it came from", async (t) => {
    const store = newStore(t);
    await old.addTo(store);
    const identified = { ...crash, properties: { ...crash.properties, elf_sha256: old.sha256.slice(0, 16) } };
    const revealed = createRevealer(store)([identified, crash]);
    t.strictSame(
      revealed.map(({ properties }) => properties.function),
      ["read_sensor", undefined],
    );
  });

  t.test("come from a damaged ELF, or else a clear error does", async (t) => {
    const { length } = old.bytes;
    // The headers are at both ends.
    const place = fc.oneof(fc.nat(64), fc.integer({ min: length - 2500, max: length - 1 }), fc.nat(length - 1));
    fc.assert(
      fc.property(fc.array(fc.tuple(place, fc.nat(255))), fc.option(fc.nat(length), { freq: 2 }), (edits, end) => {
        const bytes = Buffer.from(old.bytes);
        for (const [at, byte] of edits) bytes[at] = byte;
        try {
          return Array.isArray(readFirmware(bytes.subarray(0, end ?? length), { name: "app.elf" }).functions);
        } catch (error) {
          return error.code === "FIRMWARE_INVALID";
        }
      }),
      { numRuns: 500 },
    );
    t.pass();
  });
});
