/** Who has a port, read from /proc: finding out by opening it would raise DTR. */
import { readFileSync, readlinkSync, statSync } from "node:fs";
import { attempt, realPath } from "./attempt.js";
import { listFolder } from "./glob.js";

export interface Holder {
  pid: number;
  command: string;
}

/** The processes that have flocked the file. Unlike open files, locks are shown to every user. */
function findLockers(path: string): number[] {
  const stats = attempt(() => statSync(path));
  if (!stats) return [];
  const hex = (number: number): string => number.toString(16).padStart(2, "0");
  const [major, minor] = [(stats.dev >> 8) & 0xfff, (stats.dev & 0xff) | ((stats.dev >> 12) & 0xfff00)];
  const locks = attempt(() => readFileSync("/proc/locks", "latin1")) ?? "";
  return [...locks.matchAll(/^\d+: FLOCK +\w+ +\w+ +(\d+) (\S+)/gm)]
    .filter(([, , file]) => file === `${hex(major)}:${hex(minor)}:${stats.ino}`)
    .map(([, pid]) => Number(pid));
}

export function isLocked(path: string): boolean {
  return findLockers(path).length > 0;
}

/** For each path, who has it open. Without root, another user's process shows only if it has locked the port. */
export function findHolders(paths: readonly string[]): Holder[][] {
  const pids = new Map(paths.map((path) => [realPath(path), new Set(findLockers(path))]));
  for (const pid of listFolder("/proc").filter((name) => /^\d+$/.test(name))) {
    for (const fd of listFolder(`/proc/${pid}/fd`))
      pids.get(attempt(() => readlinkSync(`/proc/${pid}/fd/${fd}`)) ?? "")?.add(Number(pid));
  }
  const commandOf = (pid: number): string => attempt(() => readFileSync(`/proc/${pid}/comm`, "utf8").trim()) ?? "?";
  return paths.map((path) => [...(pids.get(realPath(path)) ?? [])].map((pid) => ({ pid, command: commandOf(pid) })));
}
