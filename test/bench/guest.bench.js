/** A guest with little memory and no swap, or a small cgroup in a larger one, takes 200,000 lines offline, and answers `status` and `logs`. */
import { atMost, systemClock } from "../../dist/platform/clock.js";
import { BINARY } from "../support/gateway.js";
import { releasedBinary } from "../support/released.js";
import { report, withTeardown } from "../support/script.js";
import { espText } from "../support/workload.js";
import { bootGuest } from "./guest.js";

const LINES = 200_000;
const MEGABYTES = Number(process.env.MEGABYTES ?? 128);
const CGROUP_LIMIT = "48M";
const LIMIT_MS = 400_000;

const files = {
  "/lines": espText(LINES),
  "/etc/logferry/logferry.yaml": `sources: { lan: { type: tcp, listen: "127.0.0.1:5170" } }
targets: { cloud: { type: http, url: "http://127.0.0.1:5171" } }`,
};
// Beside each step stands how often a page had to be read from the disk, which shows thrashing.
const scriptFor = (
  confine,
) => `step() { echo "step $1: $(cut -d. -f1 /proc/uptime) s, $(grep pgmajfault /proc/vmstat)"; }
grep MemAvailable /proc/meminfo
(${confine}; exec logferry run) > /tmp/out 2>&1 &
until grep -q ready /tmp/out; do sleep 1; done; step ready
nc 127.0.0.1 5170 < /lines; step sent
logferry status --format json; step status
logferry logs -n 1 --format json; step logs
grep RssAnon /proc/$!/status`;

const INTO_CGROUP = `cd /sys/fs/cgroup; mount -t cgroup2 none .; cd "$PWD"; echo +memory > cgroup.subtree_control
mkdir agent; echo ${CGROUP_LIMIT} > agent/memory.max && echo 0 > agent/cgroup.procs || exit`;

async function tryInGuest(t, binary, megabytes = MEGABYTES, confine = "true") {
  const guest = bootGuest(t, { megabytes, binary, files, script: scriptFor(confine) });
  await atMost(systemClock, LIMIT_MS, guest.exited);
  console.log(guest.output.match(/(MemAvailable|step|RssAnon|Out of memory)\b.*/g)?.join("\n") ?? guest.output);
  const has = (key) => guest.output.includes(`"${key}":${LINES}`);
  return has("received") && has("queued") && has("seq");
}

const works = await withTeardown((t) => tryInGuest(t, BINARY));
report(`${LINES} lines offline, status and logs in ${MEGABYTES} MB`, works ? "works" : "fails", "works", works);
const fits = await withTeardown((t) => tryInGuest(t, BINARY, 512, INTO_CGROUP));
report(`the same in a cgroup of ${CGROUP_LIMIT}`, fits ? "works" : "fails", "works", fits);
const released = await releasedBinary();
console.log(`released: ${(await withTeardown((t) => tryInGuest(t, released))) ? "works" : "fails"}`);
