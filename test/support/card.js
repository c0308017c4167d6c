import { execFileSync, spawnSync } from "node:child_process";
import {
  closeSync,
  existsSync,
  fstatSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { loadLibc } from "../../dist/platform/libc.js";
import { needsRoot } from "./debian.js";

const EXT4_IOC_SHUTDOWN = 0x8004587d;
const WITHOUT_LOG_FLUSH = 2;
const run = (command, ...args) => execFileSync(command, args, { encoding: "utf8", stdio: "pipe" }).trim();

export function needsLoopDevice() {
  return existsSync("/dev/loop-control") ? needsRoot("e2fsprogs") : { skip: "needs loop devices" };
}

/** An ext4 image on a loop device, standing in for an SD card. */
export function createCard(t, megabytes = 256, parent = tmpdir()) {
  const folder = mkdtempSync(join(parent, "lf-card-"));
  const [image, path] = [join(folder, "image"), join(folder, "mount")];
  writeFileSync(image, "");
  truncateSync(image, megabytes * 2 ** 20);
  // Left to itself, ext4 would go on initialising in the background, and those writes would be counted.
  run("mkfs.ext4", "-q", "-b", "4096", "-m", "0", "-E", "lazy_itable_init=0,lazy_journal_init=0", image);
  mkdirSync(path);
  const attach = () => run("losetup", "--find", "--show", image);
  let device = attach();
  t.teardown(() => {
    spawnSync("umount", ["--lazy", path]);
    spawnSync("losetup", ["--detach", device]);
    rmSync(folder, { recursive: true, force: true });
  });
  run("mount", device, path);
  return {
    path,
    writtenBytes: () =>
      Number(
        readFileSync(`/sys/block/${basename(device)}/stat`, "utf8")
          .trim()
          .split(/\s+/)[6],
      ) * 512,
    sync: () => run("sync", "--file-system", path),
    remount: (mode) => run("mount", "-o", `remount,${mode}`, path),
    /** From now on nothing reaches the card, and every call on it fails. */
    async fail() {
      const libc = await loadLibc();
      const fd = openSync(path, "r");
      try {
        // Once the card is unmounted, as by a teardown after a timeout, `path` is on the machine's own file system.
        if (fstatSync(fd).dev !== statSync(device).rdev) throw new Error(`The card is not mounted at ${path}.`);
        libc.call("int ioctl(int, unsigned long, void *)", fd, EXT4_IOC_SHUTDOWN, Uint32Array.of(WITHOUT_LOG_FLUSH));
      } finally {
        closeSync(fd);
      }
    },
    mountAgain() {
      run("umount", path);
      // Any mount namespace made meanwhile keeps the failed file system alive, and the same device would give that back.
      run("losetup", "--detach", device);
      device = attach();
      run("mount", device, path);
    },
  };
}
