import { gzipSync } from "node:zlib";
import t from "tap";
import { compileCondition, compileLayout, loadLinearPatterns, renderTemplate } from "../../dist/index.js";
import * as language from "../../dist/layout/index.js";
import { applyTemplate } from "../../dist/record/template.js";

const record = {
  time: "2026-01-09T00:04:05.060Z",
  journal: "ab",
  seq: 7,
  source: "radio",
  boot: 3,
  message: "é b/c",
  exception: "Io.DiskError: full\n   at Card.Write()\nCaused by: Bus: stuck",
  properties: { uptime_ms: 90_061_500, volts: 3.285, ok: true, card: "4111 1111 1111 1234" },
};

t.test("renderers and wrappers give what the reference says", async (t) => {
  const expected = {
    "${date:ddd d MMM yy h\\:m tt ss.FFF K}": "Fri 9 Jan 26 12:4 AM 05.06 Z",
    "${date:u}|${date:g}|${date:%d}": "2026-01-09 00:04:05Z|01/09/2026 00:04|9",
    "${source} ${boot} ${sequenceid} ${uptime} ${uptime:clock}": "radio 3 7 90061500 1.01:01:01.500",
    "${event-properties:volts:format=0.00} ${event-properties:uptime_ms:format=N0}": "3.29 90,061,500",
    "${exception:shortType,message,method}": "DiskError full Card.Write",
    "${exception:message:maxInnerExceptionLevel=1:innerExceptionSeparator=<}": "full<stuck",
    "${exception:@:baseException=true}": '{"Type":"Bus","Message":"stuck"}',
    "${url-encode:${message}} ${url-encode:${message}:escapeDataRfc3986=true}": "%c3%a9+b%2fc %C3%A9+b%2Fc",
    "${base64:${source}}": "cmFkaW8=",
    "${compress:${source}} ${left:length=4:${compress:${source}:threshold=4}}": "radio H4sI",
    "${decompress:${compress:${message}:threshold=0}}": "é b/c",
    "${oneliner:${exception}}": "Io.DiskError: full at Card.Write() Caused by: Bus: stuck",
    "${source:truncate=3:padding=7}|${source:padding=7:truncate=3}": "  r|    rad",
    "${uppercase:straße ${source}}": "STRAßE RADIO",
    "${replace:${source}:regex=true:searchFor=(r)(a):replaceWith=$2$$$1}": "a$rdio",
    "${replace:${event-properties:card}:regex=true:searchFor=(?\\:(?<d>\\\\d) ?){12\\}:replaceGroupName=d:replaceWith=X}":
      "XXXX XXXX XXXX 1234",
    "${gdc:SITE} ${environment:TRICK} ${environment:UNSET:default=d}": "mill ${message} d",
  };
  const options = { gdc: { site: "mill" }, environment: { TRICK: "${message}" } };
  for (const [text, wanted] of Object.entries(expected)) t.equal(compileLayout(text, options)(record), wanted, text);
});

t.test("dates follow the zone through a daylight-saving change", async (t) => {
  const layout = compileLayout("${date:HH\\:mm zzz} ${time:universalTime=true}", { zone: "Europe/Berlin" });
  t.equal(layout({ time: "2026-03-29T00:59:00Z" }), "01:59 +01:00 00:59:00.0000");
  t.equal(layout({ time: "2026-03-29T01:00:00Z" }), "03:00 +02:00 01:00:00.0000");
});

t.test("a batch that is rendered again reads the same, and a record's GUID outlives its re-dating", async (t) => {
  const layout = language.compileLayout("${counter} ${elapsed-time} ${cached:${message}:cacheKey=${logger}}");
  const batch = ["a", "a", "b"].map((logger, at) => ({ seq: at + 1, time: at * at * 10, logger, message: `m${at}` }));
  t.strictSame(batch.map(layout), ["1 0 m0", "2 10 m0", "3 30 m2"]);
  t.strictSame(batch.map(layout), ["1 0 m0", "2 10 m0", "3 30 m2"]);
  const guid = (changes) => compileLayout("${guid:generatedFromLogEvent=true}")({ ...record, ...changes });
  t.equal(guid(), guid({ time: 0 }));
  t.not(guid(), guid({ seq: 8 }));
});

t.test("an error points at its column, also past a variable and inside a condition", async (t) => {
  const variables = { lead: "${longdate} ${level}", loop: "${var:loop}" };
  t.throws(() => compileLayout("${lead} ${mesage}", { variables }), { column: 9, reason: /Did you mean "message"/ });
  t.throws(() => compileLayout("${message:when=level > Warn}"), { column: 24, reason: /LogLevel.Warn/ });
  t.throws(() => compileLayout("${var:loop}", { variables }), /refers to itself/);
  t.throws(() => compileCondition("message == 'a''${nope}'"), { column: 16 });
});

t.test("conditions compare across types, and one that fails is false", async (t) => {
  const holds = ["'1.50' == 1.5", "level == 'INFO'", "'9.5' > 10", "'${event-properties:ok}' == 'True'", "'a' < 'B'"];
  for (const text of holds) t.equal(compileCondition(text)(record), true, text);
  for (const text of ["not message", "not regex-matches(message, 'x', 'odd')", "exception == null"])
    t.equal(compileCondition(text)(record), false, text);
});

t.test("a path's layout escapes only what a record can choose", async (t) => {
  const layout = language.compileLayout("${environment:D}/${date:yyyy/MM}/${message}", { environment: { D: "/l" } });
  t.equal(layout.fixedPrefix, "/l/");
  t.equal(layout.escaped(encodeURIComponent)({ time: 0, message: "../x" }), "/l/1970/01/..%2Fx");
});

t.test("a remote user's layout sees only the record, and is bounded", async (t) => {
  await loadLinearPatterns();
  const remote = { remote: true, variables: { secret: "s" } };
  for (const text of ["${environment:HOME}", "${gdc:a}", "${var:secret}", "${secret}", "${message:padding=99999}"])
    t.throws(() => compileLayout(text, remote), { reason: /not open to remote|not a renderer|too wide/ });
  t.equal(compileCondition("regex-matches(message, '^(a+)+$')", remote)({ message: `${"a".repeat(200)}!` }), false);
  const grow = (inner) => `\${replace:${inner}:searchFor=a:replaceWith=${"a".repeat(500)}}`;
  t.match(compileLayout(grow(grow(grow("a"))), remote)(record), /^\[the layout (makes|takes) too/);
  const message = gzipSync(Buffer.alloc(4e6)).toString("base64");
  t.equal(compileLayout("${decompress}", remote)({ message }), message);
});

t.test("templates format numbers, name properties, and stay as written when they cannot be filled", async (t) => {
  t.equal(
    renderTemplate("{a:D5} {b:x4} {c:F1} {d:#,##0.0#} {$e}", [-42, 255, 1.25, 1234.5, true]),
    '-00042 00ff 1.3 1,234.5 "True"',
  );
  t.strictSame(applyTemplate("{n} {n}", [1, 2]), { message: "1 2", properties: { n: 1, n_1: 2 } });
  t.equal(applyTemplate("{a} {b}", [1]).message, "{a} {b}");
  t.equal(applyTemplate("{a", [1]).message, "{a");
  t.equal(applyTemplate("{b} {a}", { a: 1, b: "x" }).message, '"x" 1');
});
