import { writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { loadConfig } from "../../dist/agent/config.js";
import { loadStorePlace } from "../../dist/agent/store-place.js";
import { temporaryFolder } from "../support/folders.js";
import { waitFor } from "../support/wait.js";

const TEXT =
  "Auto-Reload: yes\nSTORE: { MaxSize: 10 mb }\nhost: 007\nsources:\n  s: { Type: STDIN, minLevel: Warning }\n";

function fileWith(t, contents) {
  const file = join(temporaryFolder(t), "c.yaml");
  writeFileSync(file, contents);
  return file;
}

t.test("a config reads the same however it was saved", async (t) => {
  const utf16 = () => Buffer.from(`\uFEFF${TEXT}`, "utf16le");
  for (const contents of [TEXT, `\uFEFF${TEXT}`, TEXT.replaceAll("\n", "\r\n"), utf16(), utf16().swap16()]) {
    const { autoReload, store, host, sources } = await loadConfig(fileWith(t, contents));
    t.strictSame([autoReload, store.max_size, host, sources[0].options.min_level], [true, 1e7, "007", "warn"]);
  }
});

t.test("a tab, an unquoted layout and a bad zone get a message that names the cause", async (t) => {
  await t.rejects(loadConfig(fileWith(t, "sources:\n\ts: { type: stdin }\n")), /:2:1: .*a tab/);
  await t.rejects(loadConfig(fileWith(t, `\`\`\`yaml\n${TEXT}\`\`\`\n`)), /:1:1: .*Markdown fence/);
  await t.rejects(
    loadConfig(fileWith(t, "targets:\n  t: { type: file, path: /l/${source}.log }\n")),
    /:2:.*unquoted \$\{…\}/,
  );
  await t.rejects(loadConfig(fileWith(t, `${TEXT}time: { zone: Mars/Base }\n`)), /time.zone: .*not a time zone/);
});

t.test("a no-break space is named where it breaks the config, and kept inside a text", async (t) => {
  const load = (text) => loadConfig(fileWith(t, text.replaceAll("·", "\u00a0")));
  const broken = [
    ["host:·gw\nsources:\n  s: { type: stdin }\n", "1:6"],
    ["sources:\n  s:\n    type:·stdin\n", "3:10"],
    ["sources:\n  s:\n    type: ·stdn\n", "3:11"],
    ["sources:\n··s:\n····type: stdin\n", "2:1"],
    ["sources:\n  s:\n    type: stdin\n  · min_level: warn\n", "4:3"],
  ];
  for (const [text, place] of broken)
    await t.rejects(load(text), new RegExp(`:${place}: this is a no-break space.*Replace each with a plain space`));
  const { sources } = await load("sources:\n  s:\n    type: stdin\n    properties:\n      note: |-\n        Lieu:·A\n");
  t.strictSame(sources[0].options.properties, { note: "Lieu:\u00a0A" });
});

t.test("only a written null is the null target, and an empty type is missing", async (t) => {
  const load = (target) => loadConfig(fileWith(t, `${TEXT}targets:\n  t: ${target}\n`));
  for (const target of ["{ type: null }", '{ type: "null" }', "\n    Type: Null"])
    t.equal((await load(target)).targets[0].definition.type, "null");
  for (const target of ["\n    type:", "\n    Type: # later", "{ type: }", "{ type }"])
    await t.rejects(load(target), /targets\.t\.type: is missing/);
});

t.test("the store is found through variables, without plugins or secrets", async (t) => {
  const text =
    "variables: { base: /data }\nplugins: [./absent.js]\nhost: ${environment:UNSET_HERE}\nstore:\n  dir: ${base}/logs\n";
  t.equal(loadStorePlace(fileWith(t, text)).dir, "/data/logs");
});

t.test("cron follows time.zone", async (t) => {
  const hourThere = (new Date().getUTCHours() + 9) % 24;
  const roll = `* * ${hourThere},${(hourThere + 1) % 24} * * *`;
  const text = `sources: { s: { type: stdin } }\ntime: { zone: Asia/Tokyo }\nstore: { roll: "${roll}" }\n`;
  const config = await loadConfig(fileWith(t, text));
  let rolls = 0;
  t.teardown(config.roll(() => rolls++));
  await t.resolves(waitFor("a roll in Tokyo's hour", () => rolls > 0));
});
