/** Local commands find the agent that is running, whatever has become of its config. */
import {
  chmodSync,
  chownSync,
  copyFileSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import t from "tap";
import { findLocalPlace } from "../../dist/cli/where.js";
import { runFolder } from "../../dist/journal/folders.js";
import { temporaryFolder } from "../support/folders.js";
import { BINARY, cli, createGateway } from "../support/gateway.js";
import { freePort, send } from "../support/network.js";

const asRoot = { skip: process.getuid() !== 0 && "needs root" };
const OTHER_USER = { uid: 65534, gid: 65534 };

async function createBoardGateway(t, store) {
  const port = await freePort();
  const gateway = createGateway(t, { store, sources: { board: { type: "tcp", listen: port, device: "plain" } } });
  return Object.assign(gateway, { port, text: readFileSync(gateway.file, "utf8") });
}

/** Lets another user run the gateway's config, which stays root's. */
function handOver(t, { folder, store }) {
  const command = join(temporaryFolder(t), "logferry");
  copyFileSync(BINARY, command);
  for (const open of [folder, dirname(store.run_dir), dirname(command)]) chmodSync(open, 0o755);
  for (const own of [store.dir, store.run_dir]) {
    mkdirSync(own);
    chownSync(own, OTHER_USER.uid, OTHER_USER.gid);
  }
  return { command, ...OTHER_USER };
}

for (const [name, depth] of [
  ["a short path", ""],
  ["a path too long for a socket", "x".repeat(120)],
]) {
  t.test(`status and logs reach an agent with ${name} through any mistake`, async (t) => {
    const gateway = await createBoardGateway(t, { run_dir: join(temporaryFolder(t, "/dev/shm"), depth, "run") });
    const { file, text, store } = gateway;
    await gateway.start();
    await send(gateway.port, "still staged\n");
    await gateway.waitForReceived("board", 1);
    const place = { dir: store.dir, runFolder: runFolder(store) };
    const mistakes = [
      text.replace(store.dir, `${store.dir}-moved`),
      text.replace(store.run_dir, "/run/elsewhere"),
      text.replace(store.dir, "${environment:UNSET_HERE}"),
      text.replace("store:", "stor:"),
      "",
      text.replace("  dir: ", "  dir: [ "),
    ];
    for (const mistake of mistakes) {
      writeFileSync(file, mistake);
      t.strictSame(findLocalPlace({ config: file }), place);
    }
    t.match(await gateway.cli("status"), { code: 0, stdout: /board/, stderr: /warning: .*has a mistake/ });
    rmSync(file);
    t.match(await gateway.logs("--source", "board"), [{ message: "still staged" }]);
    t.notMatch(readdirSync(store.dir, { recursive: true }).join(), /whereabouts/, "the note is not on flash");

    await gateway.agent.stop("SIGKILL");
    writeFileSync(file, mistakes.at(-1));
    t.match(await gateway.cli("status"), { code: 2, stderr: /logferry\.yaml:\d+:\d+: / }, "a dead agent has no say");
  });
}

t.test("agents that share a config through the environment are told apart", async (t) => {
  const gateway = await createBoardGateway(t, { dir: "${environment:INSTANCE}" });
  await gateway.start({ env: { INSTANCE: "a" } });
  const status = (INSTANCE) => cli(t, ["status", "-c", gateway.file], { env: { INSTANCE } });
  t.match(await status("a"), { code: 0, stderr: /^$/ });
  t.match(await status("b"), { code: 1, stderr: /not running on .*\/b\./ });
  t.match(await status(undefined), { code: 0 });
});

t.test("another user's agent is believed for its own config, and for no other", asRoot, async (t) => {
  const [theirs, ours] = [await createBoardGateway(t), await createBoardGateway(t)];
  await theirs.start(handOver(t, theirs));
  for (const { file, text } of [theirs, ours]) writeFileSync(file, `${text}oops: [\n`);
  t.equal(findLocalPlace({ config: theirs.file }).dir, theirs.store.dir);

  const note = join(runFolder(theirs.store), "whereabouts.json");
  writeFileSync(note, readFileSync(note, "utf8").replaceAll(theirs.file, ours.file));
  t.throws(() => findLocalPlace({ config: ours.file }), { code: "CONFIG_INVALID" });
  writeFileSync(ours.file, ours.text);
  t.equal(findLocalPlace({ config: ours.file }).dir, ours.store.dir);
  await ours.start();
  writeFileSync(ours.file, "oops: [\n");
  t.equal(findLocalPlace({ config: ours.file }).dir, ours.store.dir);
});
