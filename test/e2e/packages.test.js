import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { ARCHITECTURES, emulator } from "../../packaging/architectures.js";
import { root } from "../../packaging/paths.js";
import { createBoard } from "../support/board.js";
import { needs, needsRoot } from "../support/debian.js";
import { temporaryFolder } from "../support/folders.js";
import { BINARY, cli, createGateway } from "../support/gateway.js";
import { createUpstream } from "../support/network.js";
import { asText, numberedLines, sameList } from "../support/records.js";
import { waitFor } from "../support/wait.js";

const cross = readFileSync(join(root, "packaging/cross-packages.txt"), "utf8").replace(/#.*/g, "").trim().split(/\s+/);
const { version } = JSON.parse(readFileSync(join(root, "package.json")));
const out = temporaryFolder(t);
const run = (command, ...args) => execFileSync(command, args, { cwd: out, encoding: "utf8", stdio: "pipe" });

t.test("--all makes three binaries, a .deb for each, and their checksums", needs(...cross), async (t) => {
  run(process.execPath, join(root, "packaging/package.js"), "--all", "--out", out, "--compression", "none");
  t.equal(run("sha256sum", "--check", "SHA256SUMS").match(/: OK$/gm).length, 6);
  for (const { debianArch } of Object.values(ARCHITECTURES))
    t.equal(run("dpkg-deb", "--field", `logferry_${version}_${debianArch}.deb`, "Architecture").trim(), debianArch);
});

for (const name of ["arm64", "armv7"]) {
  t.test(
    `the ${name} binary does the main job under emulation, and x64 reads its journal`,
    needs(...cross),
    async (t) => {
      const [board, upstream] = [await createBoard(t), await createUpstream(t)];
      const gateway = createGateway(t, {
        sources: { radio: { type: "serial", path: board.path, device: "esp-idf" } },
        targets: { cloud: { type: "http", url: upstream.url } },
      });
      const [command, ...prefix] = emulator(ARCHITECTURES[name]);
      await gateway.start({ command, prefix: [...prefix, join(out, `logferry-linux-${name}`)] });
      const lines = numberedLines(500);
      await board.write(asText(lines.map((line) => `W (1) app: ${line}`)));
      await waitFor("the lines", () => upstream.records.length >= lines.length);
      t.equal(await gateway.agent.stop(), 0);
      sameList(
        t,
        upstream.records.map(({ level, message }) => `${level} ${message}`),
        lines.map((line) => `warn ${line}`),
      );
      t.strictSame(await gateway.logs(), upstream.records);
      t.equal(gateway.agent.stderr, "");
    },
  );
}

/** Runs a script on a copy-on-write view of this machine's root, with its own processes, /run and /tmp. */
function inScratchSystem(t, script) {
  const folder = temporaryFolder(t);
  mkdirSync(join(folder, "scratch"));
  const enter = `
    mount -t tmpfs tmpfs "$1" && cd "$1" && mkdir upper work root
    mount -t overlay overlay -o lowerdir=/,upperdir=upper,workdir=work root
    for ram in run tmp; do mount -t tmpfs tmpfs root/$ram; done
    mount --rbind /dev root/dev && mount -t proc proc root/proc
    mkdir -p root/media/built && mount --bind "$2" root/media/built && cp "$3" root/media/logferry
    exec chroot root bash --norc -euc "$4"`;
  const args = [
    "--mount",
    "--pid",
    "--fork",
    "--kill-child",
    "bash",
    "--norc",
    "-euc",
    enter,
    "enter",
    join(folder, "scratch"),
    out,
    BINARY,
    script,
  ];
  return cli(t, args, { command: "unshare", env: { PATH: "/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin" } });
}

const USE_THE_SERVICE = `
  id -nG logferry
  systemd-analyze verify logferry.service && echo "unit verified"
  systemctl is-enabled logferry
  /etc/init.d/logferry start
  perl -MIO::Socket::UNIX -e 'print { IO::Socket::UNIX->new("/run/logferry/apps.sock") } "first line\\n"'
  until logferry logs | grep -q "first line"; do sleep 0.1; done
  stat -c "runs as %U" /proc/$(cat /run/logferry.pid)
  echo "host: edited" >>/etc/logferry/logferry.yaml`;
const SERVICE_WORKED = /logferry dialout\nunit verified\nenabled\nruns as logferry\n.*host +edited\n.*first line/s;
const inSystem = existsSync("/etc/logferry")
  ? { skip: "logferry is installed on this machine" }
  : needsRoot("systemd", ...cross);

t.test(
  "the .deb sets up the service, an upgrade keeps config and journal, and removal keeps the journal",
  inSystem,
  async (t) => {
    const deb = `/media/built/logferry_${version}_amd64.deb`;
    const script = `dpkg -i ${deb}; ${USE_THE_SERVICE}
    dpkg -i ${deb}; /etc/init.d/logferry status
    dpkg --purge logferry; test ! -e /usr/bin/logferry -a ! -e /etc/logferry/logferry.yaml -a ! -e /run/logferry.pid
    /media/logferry logs --store /var/lib/logferry`;
    t.match(await inScratchSystem(t, script), { code: 0, stdout: SERVICE_WORKED, stderr: /^$/ });
  },
);

t.test("a bare binary installs and upgrades itself the same way", inSystem, async (t) => {
  const script = `/media/logferry install; ${USE_THE_SERVICE}
    /media/logferry install; /etc/init.d/logferry status; /etc/init.d/logferry stop; logferry logs`;
  t.match(await inScratchSystem(t, script), { code: 0, stdout: SERVICE_WORKED, stderr: /^$/ });
});

t.test("it runs unprivileged on a read-only root whose folders in RAM are all noexec", needsRoot(), async (t) => {
  const script = `
    mkdir -p /data /run/lf && mount -t tmpfs tmpfs /data && chown nobody /data /run/lf
    echo '{ store: { dir: /data/store, run_dir: /run/lf }, sources: { apps: { type: unix, path: /run/lf/apps.sock } } }' >/media/c.yaml
    mount -t tmpfs -o noexec tmpfs /dev/shm; mount -o remount,noexec /tmp; mount -o remount,noexec /run; mount -o remount,bind,ro /
    setpriv --reuid nobody --regid nogroup --clear-groups /media/logferry run -c /media/c.yaml >/run/output 2>&1 &
    until grep -q ready /run/output || ! kill -0 $!; do sleep 0.1; done; cat /run/output
    perl -MIO::Socket::UNIX -e 'print { IO::Socket::UNIX->new("/run/lf/apps.sock") } "kept\\n"'
    until /media/logferry logs -c /media/c.yaml | grep -q kept; do sleep 0.1; done
    kill $!; wait $!; /media/logferry logs --store /data/store; ls -A /data/store`;
  t.match(await inScratchSystem(t, script), { code: 0, stdout: /ready.*apps: kept\njournal\nstate\n$/s });
});

t.test("--version is the package's, and bash completes commands, options and their values", async (t) => {
  t.equal((await cli(t, ["--version"])).stdout, `${version}\n`);
  const complete = (...words) =>
    `COMP_WORDS=(logferry ${words.join(" ")}); COMP_CWORD=${words.length}; _logferry; echo "\${COMPREPLY[*]}"`;
  const script = [
    `source <(${BINARY} completion bash)`,
    complete("ver"),
    complete("logs", "--sin"),
    complete("verify", "--format", "j"),
    complete("run", "-c", "''"),
  ];
  t.equal((await cli(t, ["-c", script.join("\n")], { command: "bash" })).stdout, "verify\n--since\njson\n\n");
});
