import { readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { readOwnProfiles } from "../../dist/intake/decoding.js";
import { root } from "../../packaging/paths.js";
import { decode } from "./decoding.js";

t.test("the manual's profile has ten lines, passes its example, and auto finds it", async (t) => {
  const [, text] = /```yml\n(name: .*?)```/s.exec(readFileSync(join(root, "docs/devices.md"), "utf8"));
  t.ok(text.trim().split("\n").length <= 10);
  const profiles = await readOwnProfiles(t.testdir({ "pump.yaml": text }));
  const records = await decode("PumpOS 2.1 reset=wdt\n1500 W motor: stalled\nPANIC no water\npc=1\nhalted\n", {
    profiles,
  });
  t.strictSame(records.profiles, ["pump"]);
  t.strictSame(
    records.map(({ event, level }) => event ?? level),
    ["boot", "warn", "crash"],
  );
  t.strictSame(records[0].properties, { firmware_version: "2.1", reset_reason: "wdt" });
});

t.test("a profile can take the place of the built-in one that it extends", async (t) => {
  const profiles = await readOwnProfiles(
    t.testdir({ "z.yml": "name: zephyr\nextends: zephyr\ndropped: ['^lost (?<lost>\\d+)']" }),
  );
  const records = await decode("<wrn> a: b\nlost 3\n--- 2 messages dropped ---\n", { device: "zephyr", profiles });
  t.strictSame(
    records.map(({ level, properties }) => properties?.lost ?? level),
    ["warn", 3, 2],
  );
});

t.test("a pattern that would backtrack for ever does not", async (t) => {
  const profiles = await readOwnProfiles(t.testdir({ "a.yaml": "name: a\nlines: ['^(?<logger>(a+)+)$']" }));
  const line = `${"a".repeat(60000)}!`;
  t.strictSame(await decode(line, { device: "a", profiles, redact: ["(a|aa)+b"] }), [{ level: "info", message: line }]);
});

for (const [files, complaint] of [
  [{ "a.yaml": "lines: []" }, /a.yaml:1:1: name: is missing/],
  [{ "a.yaml": "name: a\nlines:\n  - '(?=x)'" }, /a.yaml:3:5: lines.0: is not a usable pattern/],
  [{ "a.yaml": "name: a\nextends: zefyr" }, /a.yaml:2:1: extends: .*Did you mean "zephyr"/],
  [
    { "a.yaml": "name: a\nextends: b", "b.yaml": "name: b\nextends: a" },
    /a.yaml:2:1: extends: leads round in a circle/,
  ],
  [{ "a.yaml": "name: a", "b.yaml": "name: a" }, /b.yaml:1:1: name: "a" is taken/],
  [{ "a.yaml": "name: a\nlevels: { X: loud }" }, /a.yaml:2:\d+: levels.X: .*"fatal"/],
  [{ "a.yaml": "name: a\nexamples: [{ text: x, records: [] }]" }, /example 1 of profile "a" gives/],
]) {
  t.test(`a bad profile is refused: ${complaint.source}`, (t) =>
    t.rejects(readOwnProfiles(t.testdir(files)), complaint),
  );
}
