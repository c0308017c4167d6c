/** A world that is awkward on purpose: time moves only when told, and the flash forgets, tears and reorders what was not synced. */
import { basename, dirname, relative } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";

export function seededRandom(seed) {
  let state = seed >>> 0;
  return () => {
    state = (state + 0x6d2b79f5) >>> 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}

const systemError = (code) => Object.assign(new Error(code), { code });

export class FakeClock {
  #timers = new Set();
  elapsed = 0;

  constructor(bootTime, bootId) {
    this.bootTime = bootTime;
    this.bootId = bootId;
  }

  now = () => this.bootTime + this.elapsed;
  monotonic = () => this.elapsed;
  uptime = () => this.elapsed;
  after = (delayMs, run) => {
    const timer = { at: this.elapsed + Math.max(0, Math.ceil(delayMs)), run };
    this.#timers.add(timer);
    return () => this.#timers.delete(timer);
  };

  /** Runs the timers that fall due, and lets promises settle after each. */
  async advance(ms, isOver = () => false) {
    const end = this.elapsed + ms;
    for (await nextTurn(); !isOver(); await nextTurn()) {
      const next = [...this.#timers].reduce((a, b) => (b.at < a.at ? b : a), { at: Infinity });
      this.elapsed = Math.min(next.at, end);
      if (next.at > end) return;
      this.#timers.delete(next);
      next.run();
    }
  }

  /** Moves time on until the promise settles. */
  async finish(promise) {
    let settled = false;
    const mark = () => (settled = true);
    promise.then(mark, mark);
    await this.advance(600_000, () => settled);
    if (!settled) throw new Error("still waiting after ten minutes of simulated time");
    return promise;
  }
}

const stamps = new WeakMap();
let stampCount = 0;
const stampOf = (file) => stamps.get(file) ?? stamps.set(file, `stamp ${++stampCount}`).get(file);

export const copyRunFiles = (runFiles) => new Map([...runFiles].map(([path, pieces]) => [path, [...pieces]]));

const SECTOR_BYTES = 512;

/** What is on the card, and in the kernel's cache in front of it. */
export class FakeDisk {
  /** Path to `{ bytes, synced, reserved }`, as programs see it and as the card has it. */
  names = new Map();
  syncedNames = new Map();
  database = new Map();

  bytesIn(folder) {
    const files = [...this.names].filter(([path]) => dirname(path) === folder);
    return files.reduce(
      (sum, [, file]) => sum + Math.ceil(Math.max(file.bytes.length, file.reserved) / 4096) * 4096,
      0,
    );
  }

  /** As a backup or an image has it: all that programs see. */
  copy() {
    const disk = new FakeDisk();
    disk.database = new Map(this.database);
    for (const [path, { bytes }] of this.names) disk.names.set(path, { bytes, synced: bytes, reserved: 0 });
    disk.syncedNames = new Map(disk.names);
    return disk;
  }

  /** Each unsynced name and each unsynced sector reaches the card or not, on its own. */
  afterPowerCut(random) {
    const disk = new FakeDisk();
    disk.database = new Map(this.database);
    for (const path of new Set([...this.names.keys(), ...this.syncedNames.keys()])) {
      const file = (random() < 0.5 ? this.names : this.syncedNames).get(path);
      if (!file) continue;
      const bytes = Buffer.alloc(
        file.synced.length + Math.round((file.bytes.length - file.synced.length) * Math.min(1, random() * 2)),
      );
      file.synced.copy(bytes);
      for (let at = 0; at < Math.min(bytes.length, file.bytes.length); at += SECTOR_BYTES) {
        if (random() < 0.7) file.bytes.copy(bytes, at, at, at + SECTOR_BYTES);
      }
      disk.names.set(path, { bytes, synced: bytes, reserved: file.reserved });
    }
    disk.syncedNames = new Map(disk.names);
    return disk;
  }
}

/**
 * `world.beforeChange(what)` is called before every write and sync: it may call `world.halt()`, after which
 * nothing happens any more. `world.flashError` and `world.ramError` are codes for writes to fail with.
 */
export function createWorld({
  seed = 1,
  disk = new FakeDisk(),
  runFiles = new Map(),
  clock,
  skipFileSync = false,
} = {}) {
  const world = {
    clock: clock ?? new FakeClock(Date.UTC(2026, 2, 5), seed.toString(16).padStart(16, "0")),
    random: seededRandom(seed),
    disk,
    runFiles,
    diagnostics: [],
    diagnose: (message) => world.diagnostics.push(message),
    changes: 0,
    syncs: 0,
    halted: false,
    halt: () => (world.halted = true),
    beforeChange: () => {},
    flashError: undefined,
  };
  const onFlash =
    (what, act) =>
    async (...args) => {
      if (what) await new Promise((resolve) => world.clock.after(what === "sync" ? 20 : 1, resolve));
      if (what && !world.halted) world.beforeChange("flash", ++world.changes);
      if (world.halted) await new Promise(() => {});
      if (what && world.flashError) throw systemError(world.flashError);
      return act(...args);
    };
  const inRam =
    (act) =>
    (...args) => {
      if (!world.halted) world.beforeChange("ram");
      return world.halted ? undefined : act(...args);
    };
  const namesIn = (map, folder) => [...map.keys()].filter((path) => dirname(path) === folder);

  const handle = (file) => ({
    read: onFlash("", (offset, length) => Buffer.from(file.bytes.subarray(offset, offset + length))),
    write: onFlash("write", (offset, bytes) => {
      file.bytes = Buffer.concat([file.bytes], Math.max(file.bytes.length, offset + bytes.length));
      file.bytes.set(bytes, offset);
    }),
    sync: onFlash("sync", () => {
      world.syncs++;
      if (!skipFileSync) file.synced = file.bytes;
    }),
    reserve: onFlash("reserve", (bytes) => void (file.reserved = bytes)),
    truncate: onFlash(
      "truncate",
      (bytes) => void Object.assign(file, { bytes: file.bytes.subarray(0, bytes), reserved: 0 }),
    ),
    size: async () => file.bytes.length,
    close: async () => {},
  });
  const create = onFlash(
    "create",
    (path) => void disk.names.set(path, { bytes: Buffer.alloc(0), synced: Buffer.alloc(0), reserved: 0 }),
  );
  world.flash = {
    async open(path, mode) {
      if (mode === "create") await create(path);
      if (!disk.names.has(path)) throw systemError("ENOENT");
      return handle(disk.names.get(path));
    },
    list: async (folder) => [
      ...new Set(
        [...disk.names.keys()].flatMap((path) =>
          path.startsWith(`${folder}/`) ? relative(folder, path).split("/")[0] : [],
        ),
      ),
    ],
    sizeOf: async (path) => disk.names.get(path)?.bytes.length,
    makeFolder: async () => {},
    syncFolder: onFlash("sync", (folder) => {
      for (const path of namesIn(disk.syncedNames, folder)) disk.syncedNames.delete(path);
      for (const path of namesIn(disk.names, folder)) disk.syncedNames.set(path, disk.names.get(path));
    }),
    rename: onFlash("rename", (from, to) => void (disk.names.set(to, disk.names.get(from)) && disk.names.delete(from))),
    remove: onFlash("remove", (path) => void disk.names.delete(path)),
  };

  const needsRoom =
    (act) =>
    (...args) => {
      if (world.ramError) throw systemError(world.ramError);
      return act(...args);
    };
  const replace = needsRoom(inRam((path, bytes) => void runFiles.set(path, [Buffer.from(bytes)])));
  world.ram = {
    replace,
    create(path, bytes) {
      replace(path, bytes);
      const pieces = runFiles.get(path);
      return { append: needsRoom(inRam((more) => pieces.push(Buffer.from(more)))), close() {} };
    },
    read: (path) => runFiles.get(path) && Buffer.concat(runFiles.get(path)),
    stampOf: (path) => runFiles.get(path) && stampOf(runFiles.get(path)),
    list: (folder) => namesIn(runFiles, folder).map((path) => basename(path)),
    remove: inRam((path) => void runFiles.delete(path)),
  };

  world.openDatabase = onFlash("open", (_path, fresh) => {
    if (fresh) disk.database.clear();
    return {
      readAll: async () => new Map(disk.database),
      write: onFlash("sync", (changes) =>
        changes.forEach((value, key) => (value ? disk.database.set(key, value) : disk.database.delete(key))),
      ),
      close: async () => {},
    };
  });
  return world;
}

/** The same gateway after a power cut: a new boot, an empty run directory, and what reached the card. */
export function afterPowerCut(world, seed, options) {
  world.halt();
  const clock = new FakeClock(world.clock.now() + 20_000, seed.toString(16).padStart(16, "f"));
  return createWorld({ seed, clock, disk: world.disk.afterPowerCut(seededRandom(seed)), ...options });
}

/** The same boot after `kill -9`: the run directory and the kernel's cache are as they were. */
export function afterKill(world, seed) {
  world.halt();
  const clock = Object.assign(new FakeClock(world.clock.bootTime, world.clock.bootId), {
    elapsed: world.clock.elapsed + 1000,
  });
  return createWorld({ seed, clock, disk: world.disk, runFiles: world.runFiles });
}
