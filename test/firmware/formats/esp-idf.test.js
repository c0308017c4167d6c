import t from "tap";
import { be, bytes, concat, espFirmware, espString, f64 } from "./senders.js";
import { messagesOf, read } from "./support.js";

t.test("arguments of every kind, and a wide time", async (t) => {
  const text = "%hhd %hu %c %llx %.2f %p %s %s %s %s";
  const { table, frame, address } = espFirmware([text]);
  const numbers = [be(4, 0x88), be(4, -1), be(4, 65), be(8, 2 ** 40), f64(-1.5).reverse(), be(4, 0x3ffb0000)];
  const strings = [address("in flash"), espString("in ram"), be(4, 0), be(4, 0x3f500000)];
  t.hasStrict(
    await read("esp-idf", table, frame(text, [numbers, strings], { level: 5, time: 2 ** 33, tag: espString("own") })),
    [
      {
        level: "trace",
        logger: "own",
        message: "-120 65535 A 10000000000 -1.50 0x3ffb0000 in flash in ram (null) <not found 3F500000>",
        properties: { arg0: -120, arg3: 2 ** 40, arg4: -1.5, uptime_ms: 2 ** 33 },
      },
    ],
  );
});

t.test("strings of no or one letter are read, whether or not the sender pads them", async (t) => {
  const { table, frame } = espFirmware(["[%s] %d", "[%s]"]);
  const shorts = [espString(""), concat(espString(""), "\0?"), espString("x"), concat(espString("x"), "\0")];
  const records = await read(
    "esp-idf",
    table,
    shorts.map((it) => [frame("[%s] %d", [it, be(4, 7)]), frame("[%s]", [it])]),
  );
  t.strictSame(messagesOf(records), ["[] 7", "[]", "[] 7", "[]", "[x] 7", "[x]", "[x] 7", "[x]"]);
});

t.test("a buffer gives a record for each row", async (t) => {
  const texts = ["HEX", "CHAR", "HEXDUMP"].map((style) => `__ESP_BUFFER_${style}_FORMAT__ %d %s %p`);
  const { table, frame, address } = espFirmware(texts);
  const records = await read("esp-idf", table, [
    frame(texts[0], [be(4, 17), espString(Buffer.alloc(17, 0xab)), be(4, 0)]),
    frame(texts[0], [be(4, 1), espString(bytes(7)), bytes(9), be(4, 0)]),
    frame(texts[1], [be(4, 5), address("in flash"), be(4, 0)]),
    frame(texts[2], [be(4, 2), espString("A\0"), be(4, 0x3ffb0000)]),
  ]);
  const rows = ["ab ".repeat(16).trim(), "ab", "07", "in fl", `0x3ffb0000   ${"41 00".padEnd(48)}  |A.|`];
  t.strictSame(messagesOf(records), rows);
});

t.test("the bootloader has a table of its own, and a boot and a panic take their facts from frames", async (t) => {
  const [loader, app] = [espFirmware(["loading"], 1), espFirmware(["ELF file SHA256:  %s..."])];
  const records = await read(
    "esp-idf",
    [app.table, loader.table],
    [
      "ets Jul 29 2019 12:21:46\r\n",
      loader.frame("loading"),
      app.frame("ELF file SHA256:  %s...", [espString("5be1c0ffe")]),
      "abort() was called at PC 0x400d2f11 on core 0\r\nRebooting...\r\n",
    ],
  );
  const properties = { elf_sha256: "5be1c0ffe" };
  t.hasStrict(records, [{ event: "boot", properties }, { message: "loading" }, {}, { event: "crash", properties }]);
});

t.test("text with the bytes that start a frame stays text", async (t) => {
  const text = "I (1) a: \x01\r\nI (2) b: \x02\x0c two\nI (3) c: three\n";
  t.strictSame(messagesOf(await read("esp-idf", undefined, text)), ["\x01", "\x02\x0c two", "three"]);
});

t.test("noise that passes the checksum by chance does not swallow the lines of a board that prints text", async (t) => {
  const { frame } = espFirmware(["noise"]);
  const chance = frame("noise", [concat("\r\nI (1) a: the first line\r\nI (2) b: the second\r\n")]);
  const records = await read("esp-idf", undefined, [chance, "\r\nI (3) c: the third\r\n"]);
  t.match(messagesOf(records).join(), "the first line,the second");
});
