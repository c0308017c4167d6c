/** Runs each recipe from the manual's own text. Only the ports, the folder, the server and a long delay are swapped. */
import { readFileSync, utimesSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { parse } from "yaml";
import { root } from "../../packaging/paths.js";
import { createBoard } from "../support/board.js";
import { temporaryFolder } from "../support/folders.js";
import { startGateway } from "../support/gateway.js";
import { createMailServer } from "../support/smtp.js";
import { filesIn } from "../support/targets.js";
import { sleep, waitFor } from "../support/wait.js";

const page = readFileSync(join(root, "docs/recipes.md"), "utf8");
const recipes = new Map(
  [...page.matchAll(/^## (.+)\n[^]*?```yaml\n([^]*?)```/gm)].map(([, title, yaml]) => [title, yaml]),
);
const { version } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));

async function startRecipe(t, { swaps = {}, env } = {}) {
  const [logs, boards] = [temporaryFolder(t), [await createBoard(t), await createBoard(t)]];
  const places = {
    "/var/log/logferry": logs,
    "/dev/ttyUSB0": boards[0].path,
    "/dev/ttyUSB1": boards[1].path,
    ...swaps,
  };
  const config = parse(Object.entries(places).reduce((yaml, swap) => yaml.replaceAll(...swap), recipes.get(t.name)));
  recipes.delete(t.name);
  const gateway = await startGateway(t, config, { env });
  /** Prints the lines on a board, and waits until every target has them. */
  async function print(source, ...lines) {
    const { sources } = await gateway.waitForStatus("an open port", ({ sources }) => sources[source].state === "open");

    await boards[source === "radio" ? 0 : 1].write(`${lines.join("\n")}\n`);
    await gateway.waitForReceived(source, sources[source].received + lines.length);
    for (const target of Object.keys(config.targets)) await gateway.waitForDrain(target);
  }
  return { gateway, logs, print };
}

t.test("A file for each device, rolled daily", async (t) => {
  const { gateway, logs, print } = await startRecipe(t);
  await print("radio", "I (1) wifi: earlier");
  await print("meter", "230 V");
  await gateway.agent.stop();
  const earlier = new Date("2024-03-05T12:00");
  utimesSync(join(logs, "radio.log"), earlier, earlier);
  await gateway.start();
  await print("radio", "I (2) wifi: today");
  const files = filesIn(logs);
  t.match(files["radio.20240305.log.gz"], /\|INFO\|wifi\|earlier\n/);
  t.match(files["radio.log"], /\|INFO\|wifi\|today\n/);
  t.notMatch(files["radio.log"], /earlier|meter|230 V/);
  t.match(files["meter.log"], /\|INFO\|meter\|230 V\n/);
});

t.test("Errors by mail", async (t) => {
  const onAuth = ({ password }, _, done) => done(null, { user: password });
  const { url, mails } = await createMailServer(t, { onAuth, allowInsecureAuth: true });
  const swaps = { "smtp://mail.example.com:587": url, "delay: 5m": "delay: 1s" };
  const { print } = await startRecipe(t, { swaps, env: { SMTP_PASSWORD: "hunter2" } });
  await print("radio", "E (1) wifi: no beacon", "I (2) wifi: chatter", "E (3) wifi: gave up");
  await waitFor("both errors", () => mails.some(({ text }) => text.includes("gave up")));
  t.match(mails[0], { subject: /^radio: no beacon/, user: "hunter2" });
  t.strictSame(
    mails.flatMap(({ text }) => text.match(/\|.*/g)),
    ["|ERROR|wifi|no beacon", "|ERROR|wifi|gave up"],
  );
});

t.test("A header with the version in each file", async (t) => {
  const { logs, print } = await startRecipe(t, { env: { IMAGE_VERSION: "4.2" } });
  await print("radio", ...Array(150).fill(`I (1) app: ${"x".repeat(1000)}`));
  const starts = Object.entries(filesIn(logs)).map(([name, text]) => [name, text.split(", started 2")[0]]);
  const header = `# logferry ${version}, image 4.2`;
  t.strictSame(starts, [
    ["gateway.0.log", header],
    ["gateway.log", header],
  ]);
});

t.test("Each large payload in a file of its own", async (t) => {
  const { logs, print } = await startRecipe(t);
  const payloads = ["a".repeat(1500), "b".repeat(1500)];
  await print("radio", ...[payloads[0], "small", payloads[1]].map((text) => `I (1) app: ${text}`));
  const { "main.log": main, ...others } = filesIn(logs);
  const named = main.match(/(?<=\|see )payloads\/.*/g);
  t.strictSame(
    named.map((name) => others[name]),
    payloads.map((text) => `${text}\n`),
  );
  t.equal(Object.keys(others).length, 2);
  t.match(main, /\|Info\|small\n/);
  t.notMatch(main, /a{100}/);
});

t.test("CSV with elapsed time", async (t) => {
  const { logs, print } = await startRecipe(t);
  await print("radio", "I (1) app: first");
  await sleep(50);
  await print("radio", "W (2) app: =second");
  const sheet = filesIn(logs)["radio.csv"];
  const rows = sheet
    .trimEnd()
    .split("\n")
    .map((row) => row.split(","));
  t.strictSame(rows[0], ["time", "elapsed", "level", "message"]);
  const [before, last] = rows.slice(-2);
  t.strictSame(last.slice(1), [`${Date.parse(last[0]) - Date.parse(before[0])}`, "Warn", "'=second"]);
  t.ok(Number(last[1]) >= 50);
});

t.test("no recipe is left untried", async (t) => t.strictSame([...recipes.keys()], []));
