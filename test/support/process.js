/** What a process has used, from /proc. */
import { readdirSync, readFileSync } from "node:fs";

/** Of all its threads, those that have ended too, to 10 ms. */
export function cpuSeconds(pid) {
  const fields = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ");
  return (Number(fields[11]) + Number(fields[12])) / 100;
}

/** Of its living threads, to the nanosecond: for a process at rest. */
export function fineCpuSeconds(pid) {
  const nanoseconds = readdirSync(`/proc/${pid}/task`).map((task) =>
    parseInt(readFileSync(`/proc/${pid}/task/${task}/schedstat`, "utf8")),
  );
  return nanoseconds.reduce((a, b) => a + b) / 1e9;
}

/** A field of /proc/PID/status such as RssAnon or VmHWM. */
export function mebibytes(pid, field) {
  return Number(new RegExp(`${field}:\\s+(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]) / 1024;
}

export const openDescriptors = (pid) => readdirSync(`/proc/${pid}/fd`).length;
