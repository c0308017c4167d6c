/** A whole small gateway under QEMU: Debian's kernel, BusyBox, and a root on ext4. It needs no KVM and has no network. */
import { execFileSync } from "node:child_process";
import { copyFileSync, existsSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { cache } from "../../packaging/paths.js";
import { temporaryFolder } from "../support/folders.js";
import { start } from "../support/gateway.js";

/** In the order in which they need each other. */
const MODULES =
  "virtio_ring virtio virtio_pci_modern_dev virtio_pci_legacy_dev virtio_pci virtio_blk crc32c_generic crc16 mbcache jbd2 ext4";
const run = (command, args, options) => execFileSync(command, args, { encoding: "utf8", stdio: "pipe", ...options });

const librariesOf = (program) =>
  Object.fromEntries(
    run("ldd", [program])
      .match(/\/\S+/g)
      .map((from) => [from, { from }]),
  );

function unpackKernel() {
  const folder = join(cache, "kernel");
  if (!existsSync(join(folder, "boot"))) {
    mkdirSync(folder, { recursive: true });
    const [name] = /linux-image-\d\S+/.exec(run("apt-cache", ["depends", "linux-image-amd64"]));
    run("apt-get", ["-qq", "download", name], { cwd: folder });
    run("dpkg-deb", ["-x", readdirSync(folder)[0], "."], { cwd: folder });
  }
  const image = readdirSync(join(folder, "boot")).find((name) => name.startsWith("vmlinuz"));
  const modules = readdirSync(folder, { recursive: true }).filter((path) => path.endsWith(".ko"));
  const moduleOf = (name) =>
    join(
      folder,
      modules.find((path) => basename(path) === `${name}.ko`),
    );
  return { image: join(folder, "boot", image), moduleOf };
}

/** `files` maps paths to `{ from }` or to contents. Each tree gets BusyBox, and runs `script` as its init. */
function makeTree(folder, files, script) {
  const init = `#!/bin/busybox sh\n/bin/busybox --install -s /bin\n${script}`;
  const busybox = { ...librariesOf("/bin/busybox"), "/bin/busybox": { from: "/bin/busybox" } };
  for (const [path, file] of Object.entries({ ...files, ...busybox, "/init": init })) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    if (file.from) copyFileSync(file.from, join(folder, path));
    else writeFileSync(join(folder, path), file, { mode: 0o755 });
  }
  for (const name of ["dev", "proc", "sys", "run", "tmp", "new"]) mkdirSync(join(folder, name));
}

/** Boots with `binary` as /bin/logferry, runs the script, and powers off. Gives the process, whose output is the console. */
export function bootGuest(t, { megabytes, binary, files, script }) {
  const [folder, kernel] = [temporaryFolder(t), unpackKernel()];
  const [early, root] = [join(folder, "early"), join(folder, "root")];
  makeTree(
    early,
    Object.fromEntries(MODULES.split(" ").map((name) => [`/${name}.ko`, { from: kernel.moduleOf(name) }])),
    `for name in ${MODULES}; do insmod /$name.ko; done
mount -t devtmpfs dev /dev; mount -t ext4 /dev/vda /new; exec switch_root /new /init`,
  );
  run("sh", ["-c", "find . | busybox cpio -o -H newc > ../initramfs"], { cwd: early });
  // For the addons, which ldd does not see.
  const librt = "/lib/x86_64-linux-gnu/librt.so.1";
  makeTree(
    root,
    { ...files, ...librariesOf(binary), [librt]: { from: librt }, "/bin/logferry": { from: binary } },
    `mount -t proc proc /proc; mount -t sysfs sys /sys; mount -t devtmpfs dev /dev; mount -t tmpfs run /run
mkdir /dev/shm; mount -t tmpfs shm /dev/shm; ifconfig lo up
${script}
poweroff -f`,
  );
  run("mkfs.ext4", ["-q", "-d", root, join(folder, "disk"), "400M"]);
  const args = `-m ${megabytes} -nic none -nographic -no-reboot -kernel ${kernel.image} -initrd ${folder}/initramfs
    -drive file=${folder}/disk,format=raw,if=virtio`.split(/\s+/);
  return start(t, [...args, "-append", "console=ttyS0 quiet panic=-1"], { command: "qemu-system-x86_64" });
}
