/** Who has a port, read from /proc: finding out by opening it would raise DTR. */
import { constants, lstatSync, readFileSync, readlinkSync, statSync } from "node:fs";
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

export function holderOf(pid: number): Holder {
  return { pid, command: attempt(() => readFileSync(`/proc/${pid}/comm`, "utf8").trim()) ?? "?" };
}

export function describeHolder({ command, pid }: Holder): string {
  return `${command.replace(/\p{Cc}/gu, " ")} (pid ${pid})`;
}

const listProcesses = (): number[] => listFolder("/proc").map(Number).filter(Boolean);

/** Each descriptor's link in /proc, and where it leads. Without root, another user's process shows none. */
function openFilesOf(pid: number): { link: string; file: string | undefined }[] {
  return listFolder(`/proc/${pid}/fd`)
    .map((fd) => `/proc/${pid}/fd/${fd}`)
    .map((link) => ({ link, file: attempt(() => readlinkSync(link)) }));
}

/** For each path, who has it open. Without root, another user's process shows only if it has locked the port. */
export function findHolders(paths: readonly string[]): Holder[][] {
  const pids = new Map(paths.map((path) => [realPath(path), new Set(findLockers(path))]));
  for (const pid of listProcesses()) for (const { file } of openFilesOf(pid)) pids.get(file ?? "")?.add(pid);
  return paths.map((path) => [...(pids.get(realPath(path)) ?? [])].map(holderOf));
}

export interface Opener extends Holder {
  canRead: boolean;
}

/** For each device, the other processes that have it open, as far as this user may see. */
export function findOpeners(devices: readonly string[]): Opener[][] {
  const found = devices.map((): Opener[] => []);
  for (const pid of listProcesses().filter((pid) => pid !== process.pid)) {
    const files = openFilesOf(pid);
    devices.forEach((device, index) => {
      const links = files.filter(({ file }) => file === device);
      if (links.length === 0) return;
      // A PTY's maker, such as socat, keeps our end open only so that it does not hang up.
      const isMaker = device.startsWith("/dev/pts/") && files.some(({ file }) => file?.endsWith("/ptmx"));
      const canRead = !isMaker && links.some(({ link }) => attempt(() => lstatSync(link).mode & constants.S_IRUSR));
      found[index]!.push({ ...holderOf(pid), canRead });
    });
  }
  return found;
}

/** The processes whose open files are hidden from this user, and whose command lines name the device. */
export function findSuspects(device: string): Holder[] {
  const namesDevice = (pid: number): boolean =>
    (attempt(() => readFileSync(`/proc/${pid}/cmdline`, "utf8")) ?? "")
      .split(/[\0=,]/)
      .some((argument) => argument.startsWith("/") && realPath(argument) === device);
  return listProcesses()
    .filter((pid) => pid !== process.ppid && listFolder(`/proc/${pid}/fd`).length === 0 && namesDevice(pid))
    .map(holderOf);
}

/** The inodes of the TCP connections that other processes, of any user, have to a port number. */
export function findConnections(port: number): number[] {
  const own = openFilesOf(process.pid).map(({ file }) => file);
  const ESTABLISHED = "01";
  return ["tcp", "tcp6"]
    .flatMap((table) => attempt(() => readFileSync(`/proc/net/${table}`, "latin1").split("\n")) ?? [])
    .map((row) => row.trim().split(/ +/))
    .filter(([, , remote, state]) => state === ESTABLISHED && parseInt(remote!.split(":")[1]!, 16) === port)
    .map((cells) => Number(cells[9]))
    .filter((inode) => !own.includes(`socket:[${inode}]`));
}
