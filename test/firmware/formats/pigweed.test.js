import { readFileSync } from "node:fs";
import t from "tap";
import { readFirmware } from "../../../dist/firmware/manage.js";
import { needsShared, sharedPath } from "../../support/shared.js";
import { concat, f32, le, makeElf, pigweedDatabase, pigweedMessage, pigweedString, varint } from "./senders.js";
import { messagesOf, read } from "./support.js";

const readLines = (table, lines) =>
  read(
    "pigweed",
    table,
    lines.map((line) => `${line}\n`),
  );

t.test("Pigweed's vectors and its encoder's messages give their text", needsShared("binary-logs"), async (t) => {
  const file = (name) => readFileSync(sharedPath("binary-logs/pigweed", name));
  const rows = (name) => file(name).toString().trimEnd().split("\n");
  const varints = rows("varint-vectors.jsonl").map((row) => JSON.parse(row));
  const vectors = [
    ...rows("printf-vectors.jsonl").map((row) => JSON.parse(row)),
    ...varints.flatMap((row) => [row.toSpliced(2, 2), row.slice(2)]),
  ];
  const lines = vectors.map(([, , hex], token) => pigweedMessage(token, Buffer.from(hex, "hex")));
  const records = await readLines(pigweedDatabase(vectors.map(([text], token) => [token, text])), lines);
  t.strictSame(
    messagesOf(records),
    vectors.map(([, text]) => text),
    `${vectors.length} vectors`,
  );

  const messages = rows("messages.tsv").map((row) => row.split("\t"));
  const elf = makeElf([{ name: ".pw_tokenizer.entries", data: file("messages.entries.bin") }]);
  const printed = (
    await readLines(
      elf,
      messages.map(([line]) => line),
    )
  ).map(({ logger, message, properties }) =>
    logger ? `■msg♦${message}■module♦${logger}■file♦${properties.file}` : message,
  );
  t.strictSame(
    printed,
    messages.map(([, text]) => text),
  );
});

t.test("messages are read anywhere in a line, with their nested tokens", async (t) => {
  const table = pigweedDatabase([
    [1, 'says "%s",\n${pw::Status}#%08x'],
    [2, "%.1f C at %p"],
    [5, "NOT_FOUND 5%", "pw::Status"],
    [6, "$10#0000000006 $#00000006 "],
  ]);
  const inner = pigweedMessage(2, f32(3.3), varint(-16));
  const lines = [
    `a ${pigweedMessage(1, pigweedString(inner), varint(5))}, ${inner} $5`,
    inner,
    "costs $5",
    pigweedMessage(6),
  ];
  const records = await readLines(table, lines);
  t.equal(records[0].message, 'a says "3.3 C at 0xFFFFFFF0",\nNOT_FOUND 5%, 3.3 C at 0xFFFFFFF0 $5');
  t.strictSame(records[1].properties, { arg0: 3.3, arg1: "0xFFFFFFF0" });
  t.strictSame(records[2], { level: "info", message: "costs $5" });
  t.ok(records[3].message.length < 1000, "a token that holds itself ends");
});

t.test("of tokens that collide, the one that fits wins, and then the one in use", async (t) => {
  const table = pigweedDatabase([
    [1, "gone %d", "", "2020-01-01"],
    [1, "none"],
    [1, "one %d"],
    [1, "two %d %d"],
  ]);
  const lines = [[], [varint(1)], [varint(1), varint(2)]].map((values) => pigweedMessage(1, values));
  t.strictSame(messagesOf(await readLines(table, lines)), ["none", "one 1", "two 1 2"]);
});

t.test("pw_log's fields, a string that was cut, missing arguments and a failed check", async (t) => {
  const table = pigweedDatabase([
    [1, "■msg♦got %s %d %d■module♦RADIO■file♦rx.cc"],
    [2, "■msg♦Check failed: n < %d. ■module♦"],
  ]);
  const lines = [pigweedMessage(1, pigweedString("■module♦x", 0x80)), pigweedMessage(2, varint(4))];
  t.hasStrict(await readLines(table, lines), [
    {
      logger: "RADIO",
      message: "got ■module♦x[...] <[%d MISSING]> <[%d SKIPPED]>",
      template: "got %s %d %d",
      properties: { arg1: null, file: "rx.cc", truncated: true },
    },
    { level: "fatal", event: "crash", properties: { reason: "Check failed", arg0: 4 } },
  ]);
});

t.test("the table may be an ELF, a binary database or an old CSV, and a bad row is named", async (t) => {
  const entry = concat(
    [0xbaa98dee, 7, 1, 3].map((word) => le(4, word)),
    "\0hi\0",
  );
  for (const table of [
    makeElf([{ name: ".pw_tokenizer.entries", data: concat("\0\0", entry) }]),
    concat("TOKENS\0\0", le(8, 1), le(4, 7), le(4, -1), "hi\0"),
    concat('00000007,          ,"hi"'),
  ])
    t.strictSame(messagesOf(await readLines(table, [pigweedMessage(7)])), ["hi"]);
  t.throws(
    () => readFirmware(concat('00000007,,"hi"\n00000008,,"cut'), { name: "db" }),
    /db cannot be read .*: row 2 /,
  );
});
