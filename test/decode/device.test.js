import t from "tap";
import { valueToJson } from "../../dist/record/json.js";
import { decode, inPieces, openDevice } from "./decoding.js";

const messages = (records) => records.map(({ message }) => message);

t.test("Latin-1 and UTF-16 are read, even byte by byte", async (t) => {
  const little = Buffer.from("21 °C \u010a😀\r\nok", "utf16le");
  const marked = Buffer.concat([Buffer.from([0xff, 0xfe]), little]);
  const cases = [
    ["utf-16le", little],
    ["utf-16", marked],
    ["utf-16", Buffer.from(marked).swap16()],
    ["utf-16be", Buffer.from(little).swap16()],
  ];
  for (const [encoding, bytes] of cases)
    t.strictSame(
      messages(
        await decode(
          inPieces(bytes, () => 1),
          { encoding },
        ),
      ),
      ["21 °C \u010a😀", "ok"],
      encoding,
    );
  t.strictSame(await decode(Buffer.from("21 °C", "latin1"), { encoding: "latin1" }), [
    { level: "info", message: "21 °C" },
  ]);
});

t.test("a syslog datagram is one record, with or without LF or NUL", async (t) => {
  for (const device of ["auto", "syslog"]) {
    const decoder = (await openDevice({ device })).openDecoder();
    for (const end of ["", "\n", "\0", "\n\0"])
      t.strictSame(messages(decoder.pushMessage(Buffer.from(`<11>Mar  5 14:07:09 app: one\ntwo${end}`))), ["one\ntwo"]);
  }
});

t.test("JSON keeps a 64-bit integer and a key named __proto__", async (t) => {
  const decoder = (await openDevice()).openDecoder();
  const [{ properties }] = decoder.push(Buffer.from('{"msg":"a","id":18446744073709551615,"__proto__":{"x":1}}\n'));
  t.equal(valueToJson(properties), '{"id":18446744073709551615,"__proto__":{"x":1}}');
});

t.test("a JSON record's template is rendered by NLog's rules and kept, unless that is switched off", async (t) => {
  const clef = '{"@mt":"cell {cell} at {volts:F1} V","cell":"A2","volts":3.19}';
  const kept = { level: "info", properties: { cell: "A2", volts: 3.19 }, template: "cell {cell} at {volts:F1} V" };
  t.strictSame(await decode(clef), [{ ...kept, message: 'cell "A2" at 3.2 V' }]);
  t.strictSame(await decode(clef, { message_templates: false }), [{ ...kept, message: kept.template }]);
  t.strictSame(await decode('{"msg":"{who} left","args":["Ann"]}'), [
    { level: "info", message: '"Ann" left', properties: { args: ["Ann"], who: "Ann" }, template: "{who} left" },
  ]);
  const unrendered = [
    '{"@mt":"{a}","@m":"mine","a":1}',
    '{"msg":"{a}","a":1}',
    '{"@mt":"{a","a":1}',
    '{"@mt":"{a} {b}","a":1}',
  ];
  t.strictSame(messages(await decode(unrendered.join("\n"))), ["mine", "{a}", "{a", "{a} {b}"]);
});

t.test("fixed properties are added, and displace nothing", async (t) => {
  const [{ properties }] = await decode('{"msg":"a","site":"mine"}', { properties: { site: "north", rack: 4 } });
  t.strictSame(properties, { site: "north", device_site: "mine", rack: 4 });
});

t.test("a secret is redacted wherever it stands, and the record keeps its level", async (t) => {
  const cases = [
    ["password=\\S+", "E (1) wifi: password=hunter2 set"],
    ["password: \\S+", "E (1) password: hunter2"],
    ["(password|token)=\\S+", "E (1) wifi: password=\x1b[1mhunter2"],
    ["(?i)PASSWORD=\\w+", "level=error msg=joined password=hunter2"],
    ["password=\\S+", '{"level":50,"msg":"password=hunter2"}'],
    ["password=\\S+", '{"level":50,"msg":"hunter2 refused","user":{"password":"hunter2"}}'],
    ['"password":"[^"]*"', '{"level":50,"password":"hunter2"}'],
    ["hunter2", '{"level":50,"msg":"x","list":["\\u0068unter2"],"@x":"at hunter2"}'],
    ["password=\\S+", Buffer.from('{"level":50,"msg":"\xff","password":"hunter2"}', "latin1")],
    ["clé=\\S+", Buffer.concat([Buffer.from("E (1) a: clé=hunter2 "), Buffer.from([0xff])])],
    ["password=\\S+", '<11>1 - - - - - [auth password="hunter2"] hi'],
    ['pin "\\w+', '{"@l":"Error","@mt":"pin {p}","p":"hunter2"}'],
    ["password=\\S+", '{"@l":"Error","@mt":"tried {password}","args":["hunter2"]}'],
    ["password=\\S+", '{"@l":"Error","@mt":"password={p}","p":"hunter2"}'],
    ["BEGIN\\n.*\\nEND", "2024-03-05 14:07:09.1234|ERROR|a|BEGIN\nhunter2\nEND"],
  ];
  for (const [pattern, line] of cases) {
    const records = await decode(line, { redact: [pattern] });
    t.notMatch(JSON.stringify(records), "hunter2", String(line));
    t.match(JSON.stringify(records), "[redacted]");
    t.equal(records[0].level, "error");
  }
});

t.test("redaction takes only the match, from the message and from the raw bytes", async (t) => {
  t.strictSame(await decode(Buffer.from("\xff key=abc12 ok", "latin1"), { redact: ["(?<=key=)\\S+", "[a-z]{8}"] }), [
    { level: "info", message: "\ufffd key=[redacted] ok", properties: { raw: "\\xff key=[redacted] ok" } },
  ]);
});
