/** What every format of another's promises. `SEED=n` picks other random inputs, and `RUNS=n` more of them. */
import { deepStrictEqual, ok } from "node:assert";
import fc from "fast-check";
import t from "tap";
import { UNREAD_FRAME } from "../../../dist/firmware/formats/format.js";
import { createRevealer, firmwareStore } from "../../../dist/firmware/index.js";
import { readFirmware, saveFirmware } from "../../../dist/firmware/manage.js";
import { decode, inPieces, openDevice } from "../../decode/decoding.js";
import { temporaryFolder } from "../../support/folders.js";
import { range } from "../../support/records.js";
import { concat, samplesOf, zephyrFirmware } from "./senders.js";
import { firmwaresOf, messagesOf, read } from "./support.js";

fc.configureGlobal({ seed: Number(process.env.SEED ?? 1) });

const readings = (numbers, word = "cell") => numbers.map((number) => `${word} ${number} at 3190 mV`);
const readingsIn = (records) => messagesOf(records).filter((message) => /^cell \d+ at 3190 mV$/.test(message));

for (const [name, { device, table, reading, login }] of Object.entries(samplesOf())) {
  const options = { device, firmwares: firmwaresOf(table) };
  const newer = samplesOf("pack")[name].table;
  const add = (dir, bytes, more) => saveFirmware(dir, { ...readFirmware(bytes, { name: "table" }), ...more });

  t.test(`${name}: frames become typed records, in order with the text among them`, async (t) => {
    const records = await read(device, table, [
      "hello there\r\n",
      reading(-2),
      "naïve line\n",
      login("ann"),
      "the end\n",
    ]);
    t.strictSame(messagesOf(records), ["hello there", "cell -2 at 3190 mV", "naïve line", "user ann", "the end"]);
    t.match(records[1], { level: "info", template: /^cell .* mV$/ });
    t.hasStrict(records[1].properties, { arg0: -2, arg1: 3190 });
  });

  t.test(`${name}: it joins at any byte`, async (t) => {
    for (const at of range(reading(1).length)) {
      const records = await read(device, table, [reading(1).subarray(at), reading(2), reading(3)]);
      t.strictSame(readingsIn(records).slice(-2), readings([2, 3]), `at ${at}`);
    }
  });

  t.test(`${name}: a lost or changed byte costs only its frame`, async (t) => {
    // With the value 2, one of these losses is among the 1 in 256 that pass ESP-IDF's CRC-8.
    const whole = reading(20);
    // A delimiter belongs to the frames on both sides of it.
    for (const at of range(whole.length - (device === "defmt" ? 1 : 0))) {
      const lost = concat(whole.subarray(0, at), whole.subarray(at + 1));
      for (const damaged of [lost, Buffer.from(whole).fill(whole[at] ^ 0x10, at, at + 1)]) {
        const records = await read(device, table, [reading(1), damaged, reading(3), reading(4)]);
        const found = readings([1, 3, 4]).filter((text) => messagesOf(records).join().includes(text));
        t.strictSame(found, readings([1, 3, 4]), `at ${at}`);
      }
    }
  });

  t.test(`${name}: half a frame is kept, and a banner after it is read`, async (t) => {
    const half = login("a rather long name").subarray(0, 19);
    const records = await read(device, table, [reading(1), half, "\r\nthe loader starts\r\n", reading(2)]);
    t.strictSame(messagesOf(records).slice(-2), ["the loader starts", ...readings([2])]);
    const kept = records.map(({ properties }) => properties?.frame ?? "").join("");
    t.match(kept, half.subarray(2, 6).toString("hex"));
  });

  t.test(`${name}: frames that came before their table are read by it, and not by a later one`, async (t) => {
    const dir = temporaryFolder(t);
    const stored = (await read(device, undefined, [reading(1), reading(2)])).map((it) => ({ ...it, time: 1000 }));
    t.strictSame(
      stored.map(({ template }) => template),
      [UNREAD_FRAME, UNREAD_FRAME],
    );
    const reveal = createRevealer(firmwareStore(dir));
    t.strictSame(await reveal(stored), stored);
    await add(dir, table, { added: "2026-01-01T00:00:00Z" });
    const live = await read(device, table, [reading(1), reading(2)]);
    t.strictSame(
      JSON.parse(JSON.stringify(await reveal(stored))),
      live.map((it) => ({ ...it, time: 1000 })),
    );
    await add(dir, newer, { added: "2026-02-01T00:00:00Z" });
    t.strictSame(messagesOf(await reveal(stored)), readings([1, 2]));
    await add(dir, table, { added: "2026-03-01T00:00:00Z" });
    t.strictSame(messagesOf(await reveal(stored)), readings([1, 2]), "nor after a rollback");
  });

  t.test(`${name}: an open stream follows the newest table, unless the source names one`, async (t) => {
    const dir = temporaryFolder(t);
    const { sha256 } = await add(dir, table, { name: "old.elf", added: "2026-01-01T00:00:00Z" });
    const open = async (firmware) =>
      (await openDevice({ device, source: "pump", firmware, firmwares: firmwareStore(dir) })).openDecoder();
    const decoders = await Promise.all([undefined, ["old.elf"], [sha256.slice(0, 8)], ["new.elf"]].map(open));
    const next = () => decoders.map((decoder) => decoder.push(reading(1))[0].message.match(/^(cell|pack) 1/)?.[1]);
    t.strictSame(next(), ["cell", "cell", "cell", undefined]);
    await add(dir, newer, { name: "new.elf", added: "2026-02-01T00:00:00Z" });
    t.strictSame(next(), ["pack", "cell", "cell", "pack"]);
    await add(dir, newer, { name: "new.elf", added: "2026-03-01T00:00:00Z", source: "another" });
    t.strictSame(next(), ["cell", "cell", "cell", "pack"], "one that was added for another source is passed over");
  });

  t.test(`${name}: redaction covers arguments, and nothing unread is kept`, async (t) => {
    const redact = ["user \\w+"];
    const frame = login("hunter2");
    const spellings = ["hunter2", concat("hunter2").toString("hex"), frame.toString("hex").slice(16, 36), "\\\\x"];
    for (const tables of [table, undefined]) {
      const stream = [reading(1), frame, frame.subarray(0, -4), "\r\n", reading(2)];
      const json = JSON.stringify(await read(device, tables, stream, { redact }));
      t.notMatch(json, new RegExp([...spellings, '"frame":', "\\$\\w{8}"].join("|")));
      t.equal(json.includes("[redacted]"), tables !== undefined);
    }
  });

  t.test(`${name}: any input gives the same records however it is split, and never trips the decoder`, async (t) => {
    const piece = fc.oneof(
      fc.uint8Array({ maxLength: 30 }),
      fc.string({ unit: fc.constantFrom(..."\0\x01\x02\n$#0a=") }),
      fc
        .tuple(fc.nat(99), fc.nat(60), fc.nat(60))
        .map(([number, from, to]) => reading(number).subarray(from % 3 ? 0 : from, to)),
      fc
        .tuple(fc.nat(), fc.nat(255))
        .map(([at, byte], frame = login("bob")) => ((frame[at % frame.length] = byte), frame)),
    );
    const isSteady = async (pieces, size, hasTable) => {
      const [stream, given] = [concat(pieces), hasTable ? options : { device }];
      const records = await decode([stream], given);
      deepStrictEqual(
        await decode(
          inPieces(stream, () => size),
          given,
        ),
        records,
      );
      ok(records.every(({ properties }) => properties?.reason !== "decode_error"));
    };
    const property = fc.asyncProperty(fc.array(piece), fc.integer({ min: 1, max: 9 }), fc.boolean(), isSteady);
    await t.resolves(fc.assert(property, { numRuns: Number(process.env.RUNS ?? 150) }));
  });

  t.test(`${name}: it holds a bounded amount of any endless input, and then reads on`, async (t) => {
    const isBounded = async (pattern) => {
      const decoder = (await openDevice({ ...options, max_line: 1024 })).openDecoder();
      decoder.push(reading(1));
      const noise = Buffer.alloc(70_000, pattern);
      const drafts = [
        ...decoder.push(noise),
        ...decoder.push(concat("\n\0\n", range(200).map(reading))),
        ...decoder.flush(true),
      ];
      ok(drafts.every(({ message, properties }) => message.length + (properties?.frame?.length ?? 0) <= 140_000));
      deepStrictEqual(readingsIn(drafts).slice(-199), readings(range(200).slice(1)));
    };
    await t.resolves(
      fc.assert(fc.asyncProperty(fc.uint8Array({ minLength: 1, maxLength: 6 }), isBounded), { numRuns: 4 }),
    );
  });
}

t.test("a damaged table of any kind is refused with its name, or taken", async (t) => {
  const tables = Object.values(samplesOf()).map(({ table }) => table);
  const isHandled = (table, at, byte) => {
    try {
      readFirmware(Buffer.from(table).fill(byte, at % table.length, (at % table.length) + 1), { name: "table" });
    } catch (error) {
      ok(error.code === "FIRMWARE_INVALID" && error.message.startsWith("table "), error);
    }
  };
  t.doesNotThrow(() =>
    fc.assert(fc.property(fc.constantFrom(...tables), fc.nat(), fc.nat(255), isHandled), { numRuns: 1000 }),
  );
});

t.test("a user's profile keeps a name that a format has", async (t) => {
  const profiles = [{ name: "pigweed", description: "Ours.", lines: ["^(?<logger>\\w+)> (?<message>.*)"] }];
  t.match(await decode("pump> $AAAAAAAA\n", { device: "pigweed", profiles }), [
    { logger: "pump", message: "$AAAAAAAA" },
  ]);
});

t.test("no lost digit of Zephyr's hex passes for a report of drops", async (t) => {
  const { table, frame } = zephyrFirmware(["failed"]);
  // A digit late, an error's header reads as such a report.
  const digits = frame("failed", [], { level: 1 }).toString("hex");
  const stream = digits.repeat(4);
  for (const at of range(2 * digits.length)) {
    const records = await read("zephyr-dictionary", table, stream.slice(0, at) + stream.slice(at + 1));
    t.strictSame(
      records.filter(({ properties }) => properties?.reason === "device"),
      [],
      `at ${at}`,
    );
  }
});

t.test("under redact, a Pigweed string that is cut short is not shown apart from its key", async (t) => {
  const { device, table, login } = samplesOf().Pigweed;
  const cut = `${login("hunter2hunter2hunter2").toString().trim().slice(0, -5)}\n`;
  t.notMatch(JSON.stringify(await read(device, table, cut, { redact: ["user \\S+"] })), "hunter");
});
