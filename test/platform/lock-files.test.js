import { execFileSync, spawnSync } from "node:child_process";
import { readdirSync, readFileSync, statSync, symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { honourLockFiles, writeLockFiles } from "../../dist/platform/lock-files.js";
import { isPty } from "../../dist/platform/serial-port.js";
import { createBoard } from "../support/board.js";
import { temporaryFolder } from "../support/folders.js";

/** Lock files go by a port's name alone, so it need not exist. */
const PORT = "/dev/ttyNONE0";
const OURS = `${String(process.pid).padStart(10)}\n`;
const asFourBytes = (pid) => Buffer.from(Int32Array.of(pid).buffer);

function createFolder(t) {
  const folder = (process.env.LOGFERRY_LOCK_DIR = temporaryFolder(t));
  return { folder, file: join(folder, "LCK..ttyNONE0") };
}

t.test("a living program's lock file is honoured, in each form that is in use", async (t) => {
  const { file } = createFolder(t);
  const { ppid } = process;
  for (const content of [`${String(ppid).padStart(10)}\n`, `${ppid} minicom root\n`, asFourBytes(ppid), ""]) {
    writeFileSync(file, content);
    for (const take of [honourLockFiles, writeLockFiles]) t.throws(() => take(PORT), { code: "SERIAL_BUSY" });
    t.strictSame(readFileSync(file), Buffer.from(content));
  }
});

t.test("a stale one is replaced by one that all may read, which goes at the end", async (t) => {
  const { folder, file } = createFolder(t);
  const [dead, other] = [spawnSync("true").pid, join(temporaryFolder(t), "other")];
  writeFileSync(other, "untouched");
  const umask = process.umask(0o027);
  t.teardown(() => process.umask(umask));
  const writing = (content) => () => writeFileSync(file, content);
  const plantings = [`${dead}\n`, asFourBytes(dead), OURS, "", "junk", "-1\n", "0\n"].map(writing);
  for (const plant of [...plantings, () => execFileSync("mkfifo", [file]), () => symlinkSync(other, file)]) {
    plant();
    utimesSync(file, 1000, 1000);
    honourLockFiles(PORT);
    const { release } = writeLockFiles(PORT);
    t.strictSame([readFileSync(file, "utf8"), statSync(file).mode & 0o777], [OURS, 0o644]);
    release();
    t.strictSame(readdirSync(folder), []);
  }
  t.equal(readFileSync(other, "utf8"), "untouched");
});

t.test("a file that another program has taken over is not removed", async (t) => {
  const { file } = createFolder(t);
  const { release } = writeLockFiles(PORT);
  writeFileSync(file, `${process.ppid}\n`);
  release();
  t.equal(readFileSync(file, "utf8"), `${process.ppid}\n`);
});

t.test("a port behind a link is locked under both names, or under neither", async (t) => {
  const { folder } = createFolder(t);
  const board = await createBoard(t);
  t.strictSame([board.path, "/dev/null"].map(isPty), [true, false]);
  const { release } = writeLockFiles(board.path);
  const names = [board.pty.path.replace("/dev/pts/", "pts_"), "ttyBOARD", board.path.replaceAll("/", "_")];
  t.strictSame(readdirSync(folder).sort(), names.map((name) => `LCK..${name}`).sort());
  release();
  writeFileSync(join(folder, "LCK..ttyBOARD"), `${process.ppid}\n`);
  t.throws(() => writeLockFiles(board.path), { code: "SERIAL_BUSY" });
  t.strictSame(readdirSync(folder), ["LCK..ttyBOARD"]);
});
