/** One look at the disk: the file at each log's path, and those that it may have been rotated to. */
import { existsSync, lstatSync, readdirSync, readlinkSync, statSync, type Stats } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { attempt, realPath } from "../../platform/attempt.js";
import { isPlainlyUnset } from "../../platform/clock.js";
import { errorCode } from "../../platform/errors.js";
import { hiddenPacking, originalOf, packingIn } from "./packing.js";
import { compareByName, looseOriginsOf, originsOf, seriesOf, type Packing } from "./rotated-names.js";

export interface FileFacts {
  /** With no link in it. */
  path: string;
  inode: number;
  /** Tells a reused inode from its last owner. 0 where the file system does not keep it. */
  birth: number;
  bytes: number;
  mtime: number;
  /** Its file system. Unknown in the first format. */
  device?: number;
  /** Only where the name does not tell. */
  packing?: Packing;
}

export interface Found {
  facts: FileFacts;
  stats: Stats;
  /** The logs at whose path it stands, and those whose rotated file it surely is. */
  liveAt: string[];
  archiveOf: string[];
}

/** Why a file may be a rotated one: it has the log's name with words added, or was written between two of its files. */
export type Guess = "namesake" | "between";

interface Folder {
  names: Set<string>;
  subfolders: string[];
  /** Rotated names by the name that they come from, and dated ones by their series too. */
  rotated: Map<string, string[]>;
  /** Names by the one that they add words and a number to. */
  namesakes: Map<string, string[]>;
  byInode?: Map<number, string>;
}

/** A folder with more subfolders than this is not one that has an `olddir` among them. */
const MAX_SUBFOLDERS = 64;
const MAX_LINKS = 16;

/** Without the statx call, Node gives the time of the last change instead. /proc has no birth. */
const HAS_BIRTHS = attempt(() => statSync("/proc").birthtimeMs) === 0;

export function factsOf(path: string, { dev, ino, birthtimeMs, size, mtimeMs }: Stats): FileFacts {
  return { path, inode: ino, birth: HAS_BIRTHS ? birthtimeMs : 0, bytes: size, mtime: mtimeMs, device: dev };
}

export const isSameInode = (a: FileFacts, b: FileFacts): boolean =>
  a.inode === b.inode && (a.birth === b.birth || !a.birth || !b.birth);

export const isUnchanged = (a: FileFacts, b: FileFacts): boolean =>
  isSameInode(a, b) && a.bytes === b.bytes && a.mtime === b.mtime;

/** Whether it was written elsewhere and brought here with its time, as by rsync. */
export const isImported = ({ mtime, birth }: FileFacts): boolean => mtime < birth;

/** Whether a glob's match is better taken for a log of its own: its name does not begin with all of this log's. */
export const isApart = ({ facts, liveAt }: Found, path: string): boolean =>
  liveAt.length > 0 && !basename(facts.path).startsWith(basename(path));

/** Whether the file system that it was on is the one at its place. */
export function isMounted({ path, device }: FileFacts): boolean {
  for (let place = dirname(path); ; place = dirname(place)) {
    const stats = attempt(() => statSync(place));
    if (stats || place === dirname(place)) return device !== undefined && stats?.dev === device;
  }
}

const isAbsent = (path: string): boolean => attempt(() => !lstatSync(path, { throwIfNoEntry: false })) ?? false;

/** Times say little if some are from before the clock was set. */
function sortOldestFirst(files: Found[]): Found[] {
  const hasTimes = files.every(({ facts }) => !isPlainlyUnset(facts.mtime));
  return files.sort(({ facts: a }, { facts: b }) => (hasTimes && a.mtime - b.mtime) || compareByName(a.path, b.path));
}

export class Listing {
  readonly live = new Map<string, Found>();
  /** Oldest first, with the guesses among them. */
  readonly archives = new Map<string, Found[]>();
  /** By log, the paths that have its name with words and a number added. */
  readonly namesakes = new Map<string, string[]>();
  /** Why a log's path gave no file, unless it is simply absent. */
  readonly troubles = new Map<string, unknown>();
  /** Whether a rotated file went between the listing of its folder and the look at it. Its new name is then missing. */
  isTorn = false;
  readonly #byInode = new Map<number, Found[]>();
  readonly #guesses = new Map<string, Map<Found, Guess>>();
  readonly #folders = new Map<string, Folder>();
  readonly #realFolders = new Map<string, string>();
  readonly #ends = new Map<string, string>();

  constructor(
    private readonly isOwn: (path: string, stats?: Stats) => boolean,
    private readonly oldFolder: string | undefined,
  ) {}

  get files(): Found[] {
    return [...this.#byInode.values()].flat();
  }

  withInode(facts: FileFacts): Found[] {
    return this.#byInode.get(facts.inode)?.filter((found) => isSameInode(found.facts, facts)) ?? [];
  }

  /** Where a path leads, even if nothing is there at the moment. */
  endOf(path: string): string {
    let end = this.#ends.get(path);
    if (end) return end;
    end = this.#inRealFolder(path);
    for (let links = 0; links < MAX_LINKS; links++) {
      const link: string = end;
      const target = attempt(() => lstatSync(link, { throwIfNoEntry: false })?.isSymbolicLink() && readlinkSync(link));
      if (!target) break;
      end = this.#inRealFolder(resolve(dirname(link), target));
    }
    this.#ends.set(path, end);
    return end;
  }

  /** Comes first for every log: a write after this is then seen as a change. */
  addLive(path: string): void {
    try {
      const end = this.endOf(path);
      const stats = statSync(end, { throwIfNoEntry: false });
      if (!stats) return;
      if (!stats.isFile()) throw new Error("it is not a plain file");
      if (this.#isOutput(end, stats)) throw Object.assign(new Error("it is the agent's own output"), { code: "OWN" });
      const found = this.#add(end, stats);
      found.liveAt.push(path);
      this.live.set(path, found);
    } catch (error) {
      if (errorCode(error) !== "ENOTDIR") this.troubles.set(path, error);
    }
  }

  /** `known` are the log's files as last seen. Where one has gone, the next may go too. */
  addArchives(path: string, known: readonly FileFacts[]): void {
    const homes = [...new Set([this.#inRealFolder(path), this.endOf(path)])];
    const places = new Set(known.flatMap((facts) => (this.#look(facts.path) ? dirname(facts.path) : [])));
    for (const home of homes.map(dirname)) {
      for (const folder of [home, ...this.#folder(home).subfolders]) places.add(folder);
      if (this.oldFolder) places.add(this.#realFolder(resolve(home, this.oldFolder)));
    }
    const series = this.#seriesBehind(path);
    const [named, loose] = [new Set<string>(), new Set<string>()];
    for (const place of places) {
      const { names, rotated, namesakes } = this.#folder(place);
      for (const name of new Set(homes.map((home) => basename(home)))) {
        // A folder with such a log of its own holds that log's archives.
        if (names.has(name) && !homes.some((home) => dirname(home) === place)) continue;
        for (const other of [name, series].flatMap((key) => (key && rotated.get(key)) || []))
          named.add(join(place, other));
        for (const other of namesakes.get(name) ?? []) loose.add(join(place, other));
      }
    }
    this.admit(path, this.lookAt([...named]), "sure");
    this.namesakes.set(
      path,
      [...loose].filter((other) => !named.has(other)),
    );
  }

  /** Adds files to a log's archives. */
  admit(path: string, files: readonly Found[], how: Guess | "sure"): void {
    const archives = new Set(this.archives.get(path));
    const guesses = this.#guesses.get(path) ?? new Map<Found, Guess>();
    for (const file of files) {
      if (file === this.live.get(path) || archives.has(file)) continue;
      archives.add(file);
      if (how === "sure") file.archiveOf.push(path);
      else this.#guesses.set(path, guesses.set(file, how));
    }
    this.archives.set(path, sortOldestFirst([...archives]));
  }

  guessAt(file: Found | undefined, path: string): Guess | undefined {
    return file && this.#guesses.get(path)?.get(file);
  }

  /** The plain files at paths that come from the listing of a folder. */
  lookAt(paths: readonly string[]): Found[] {
    return paths.flatMap((path) => {
      const found = this.#look(this.endOf(path));
      this.isTorn ||= !found && isAbsent(path);
      return found ?? [];
    });
  }

  /** Whether a link has yet to be moved on to this file. */
  isAhead({ facts }: Found, path: string): boolean {
    const [series, name] = [this.#seriesBehind(path), basename(facts.path)];
    return series !== undefined && seriesOf(name) === series && name > basename(this.endOf(path));
  }

  /** Looks for a file under any name in its folder, and under its own or a rotated one in the folders around. */
  search(facts: FileFacts): FileFacts | undefined {
    const [home, name] = [dirname(this.endOf(facts.path)), basename(this.endOf(facts.path))];
    const folder = this.#folder(home);
    const inodeAt = (path: string): number | undefined => attempt(() => lstatSync(path).ino);
    folder.byInode ??= new Map([...folder.names].map((other) => [inodeAt(join(home, other)) ?? 0, join(home, other)]));
    const around = [...folder.subfolders, dirname(home), ...this.#folder(dirname(home)).subfolders];
    const path =
      folder.byInode.get(facts.inode) ??
      around
        .flatMap((place) => {
          const { names, rotated } = this.#folder(place);
          return [...(names.has(name) ? [name] : []), ...(rotated.get(name) ?? [])].map((other) => join(place, other));
        })
        .find((other) => inodeAt(other) === facts.inode);
    const stats = path && attempt(() => statSync(path));
    return stats && isSameInode(factsOf(path, stats), facts) ? this.#look(path)?.facts : undefined;
  }

  hasShrunk(path: string): boolean {
    const listed = this.live.get(path)?.facts;
    return listed !== undefined && (attempt(() => statSync(listed.path).size) ?? 0) < listed.bytes;
  }

  /** Whether nothing is at a path, and what was there is not the agent's own. */
  isVacant(path: string): boolean {
    return !this.live.has(path) && !existsSync(path) && !this.#isOutput(this.endOf(path));
  }

  /** The logs of which this one's path is a rotated name. */
  originsOf(path: string): string[] {
    const paths = originsOf(basename(path)).map((name) => join(dirname(path), name));
    return paths.filter((origin) => this.archives.has(origin));
  }

  /** A packed file may be half written for as long as its original is there. */
  isBeingPacked({ facts }: Found): boolean {
    return packingIn(facts) !== "none" && this.#folder(dirname(facts.path)).names.has(basename(originalOf(facts)));
  }

  /** A link to a dated file has had the earlier ones behind it. */
  #seriesBehind(path: string): string | undefined {
    return seriesOf(basename(path)) ? undefined : seriesOf(basename(this.endOf(path)));
  }

  #isOutput(path: string, stats?: Stats): boolean {
    const name = basename(path);
    const isRotatedOutput = (origin: string): boolean =>
      name.startsWith(origin) && this.isOwn(join(dirname(path), origin));
    return this.isOwn(path, stats) || originsOf(name).some(isRotatedOutput);
  }

  #look(path: string): Found | undefined {
    const stats = attempt(() => statSync(path, { throwIfNoEntry: false }));
    return stats?.isFile() && !this.#isOutput(path, stats) ? this.#add(path, stats) : undefined;
  }

  #add(path: string, stats: Stats): Found {
    const others = this.#byInode.get(stats.ino) ?? [];
    const known = others.find((other) => other.stats.dev === stats.dev);
    if (known) return known;
    const facts = { ...factsOf(path, stats), packing: hiddenPacking(path) };
    const found = { facts, stats, liveAt: [], archiveOf: [] };
    this.#byInode.set(stats.ino, [...others, found]);
    return found;
  }

  #inRealFolder(path: string): string {
    return join(this.#realFolder(dirname(path)), basename(path));
  }

  #realFolder(path: string): string {
    if (!this.#realFolders.has(path)) this.#realFolders.set(path, realPath(path));
    return this.#realFolders.get(path)!;
  }

  #folder(path: string): Folder {
    let folder = this.#folders.get(path);
    if (folder) return folder;
    folder = { names: new Set(), subfolders: [], rotated: new Map(), namesakes: new Map() };
    for (const entry of attempt(() => readdirSync(path, { withFileTypes: true })) ?? []) {
      if (entry.isDirectory()) folder.subfolders.push(join(path, entry.name));
      else folder.names.add(entry.name);
    }
    for (const name of folder.names) {
      for (const origin of originsOf(name).concat(seriesOf(name) ?? []))
        if (!folder.rotated.get(origin)?.push(name)) folder.rotated.set(origin, [name]);
      for (const origin of looseOriginsOf(name)) {
        if (!folder.namesakes.get(origin)?.push(name)) folder.namesakes.set(origin, [name]);
        // app.log.err.1 comes from app.log.err, if there is one.
        if (folder.names.has(origin)) break;
      }
    }
    if (folder.subfolders.length > MAX_SUBFOLDERS) folder.subfolders = [];
    this.#folders.set(path, folder);
    return folder;
  }
}
