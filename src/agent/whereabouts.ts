/**
 * Finds the agent that was started with a config file, whatever that file says by now. Each agent leaves a note in its
 * run folder, and the kernel tells which run folders are in use. Any user can make such a folder, so a note counts only
 * by who owns it.
 */
import {
  closeSync,
  constants,
  fstatSync,
  openSync,
  readFileSync,
  readlinkSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, join, resolve } from "node:path";
import { ConfigDocument } from "../config/document.js";
import { storeOptions } from "../config/store-options.js";
import { memberNamed } from "../config/suggest.js";
import { runFolder } from "../journal/folders.js";
import { attempt, realPath } from "../platform/attempt.js";
import { FILE_MODE } from "../platform/file-system.js";
import { listFolder } from "../platform/glob.js";
import { parseJsonObject } from "../record/from-json.js";
import { SOCKET_NAME } from "./control.js";

export interface StorePlace {
  dir: string;
  run_dir: string;
}

interface Note extends StorePlace {
  /** The config's path, as given and with links followed. */
  files: string[];
  /** `dir` and `run_dir` as the config had them. */
  written: string;
}

const NOTE_NAME = "whereabouts.json";
const MAX_NOTE_BYTES = 64 * 1024;
const WRITABLE_BY_OTHERS = 0o022;

const pathsOf = (file: string): string[] => [resolve(file), realPath(resolve(file))];
const readText = (file: string): string => attempt(() => readFileSync(file, "utf8")) ?? "";
const ownerOf = (path: string): number | undefined => attempt(() => statSync(path).uid);

function writtenPlace({ value }: ConfigDocument): string {
  return JSON.stringify(["dir", "run_dir"].map((key) => memberNamed(memberNamed(value, "store"), key)));
}

/** A full run directory must not stop the agent: commands then go by the config alone. */
export function noteWhereabouts(document: ConfigDocument, { dir, run_dir }: StorePlace): void {
  const note: Note = {
    dir,
    run_dir,
    files: document.bytes ? pathsOf(document.file) : [],
    written: writtenPlace(document),
  };
  const path = join(runFolder(note), NOTE_NAME);
  attempt(() => {
    rmSync(path, { force: true });
    writeFileSync(path, JSON.stringify(note), { mode: FILE_MODE, flag: "wx" });
  });
}

/** Every user may list sockets. One with a long path shows only through the lock that its agent holds on the folder. */
function listRunFoldersInUse(): Set<string> {
  const sockets = readText("/proc/net/unix").match(/(?<= )\/.*/g) ?? [];
  const lockers = new Set(readText("/proc/locks").match(/(?<=FLOCK +\w+ +WRITE +)\d+/g));
  const opened = [...lockers].flatMap((pid) =>
    listFolder(`/proc/${pid}/fd`).flatMap((fd) => attempt(() => readlinkSync(`/proc/${pid}/fd/${fd}`)) ?? []),
  );
  const folders = [...sockets.filter((path) => path.endsWith(`/${SOCKET_NAME}`)).map(dirname), ...opened];
  return new Set(folders.filter((folder) => /\/store-\w+$/.test(folder)).map(realPath));
}

/** Undefined unless the folder's owner, and nobody else, can have written it for this very folder. */
function readNote(folder: string): (Note & { owner: number }) | undefined {
  const fd = openSync(join(folder, NOTE_NAME), constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
  try {
    const [stats, { uid, mode }] = [fstatSync(fd), statSync(folder)];
    if (!stats.isFile() || stats.size > MAX_NOTE_BYTES) return undefined;
    if (stats.uid !== uid || (stats.mode | mode) & WRITABLE_BY_OTHERS) return undefined;
    const { dir, run_dir, files, written } = parseJsonObject(readFileSync(fd, "utf8")) ?? {};
    if (typeof dir !== "string" || typeof run_dir !== "string" || !Array.isArray(files)) return undefined;
    const note = { dir, run_dir, files: files.map(String), written: String(written), owner: uid };
    return realPath(runFolder(note)) === folder ? note : undefined;
  } finally {
    closeSync(fd);
  }
}

/** What stands after `dir` or `run_dir` in a config, even one that cannot be parsed. */
function foldersNamedIn(file: string): string[] {
  const text = readText(file).replace(/(^|\s)#.*/g, "");
  const named = text.matchAll(/(?<![\w-])(?:run[_-]?)?dir["']?[:= ]+["']?([^\s"',}]+)/gi);
  return [...named].map(([, folder]) => resolve(dirname(file), folder!));
}

/**
 * Believes root, the caller, the config's owner and the service's user, who owns the default folders. Failing those, it
 * believes a user who owns the folders that the config names, since the config would send a command there too.
 */
export function findAgentsOf(file: string): Note[] {
  const paths = pathsOf(file);
  const notes = [...listRunFoldersInUse()]
    .flatMap((folder) => attempt(() => readNote(folder)) ?? [])
    .filter(({ files }) => files.some((path) => paths.includes(path)));
  const defaults = [storeOptions.dir, storeOptions.run_dir].map((option) => option.parse(undefined));
  const trusted = [0, process.geteuid!(), ...[file, ...defaults].map(ownerOf)];
  const believed = notes.filter(({ owner }) => trusted.includes(owner));
  if (believed.length > 0) return believed;
  const named = foldersNamedIn(file);
  return notes.filter(
    ({ dir, run_dir, owner }) =>
      (named.includes(dir) || named.includes(run_dir)) &&
      [dir, run_dir, ...named].every((folder) => (ownerOf(folder) ?? owner) === owner),
  );
}

/** One config can serve several agents, if it takes their folders from the environment. */
export function isOtherInstance({ written }: Note, file: string): boolean {
  return /\$\{environment:/i.test(written) && written === writtenPlace(ConfigDocument.read(file));
}
