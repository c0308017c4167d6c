/** Which table reads a source's frames. Nothing in a frame says, so it is the one that is named, or else the newest. */
import { basename } from "node:path";
import type { FirmwareEntry, Firmwares } from "../firmware.js";
import type { TableWish } from "./format.js";
import type { TableKind, Tables } from "./tables.js";

const MIN_PREFIX_DIGITS = 6;

/** What is needed to choose a firmware. Its symbols and lines are large, and are let go. */
class Shelved {
  readonly #tables = new Map<TableKind, WeakRef<object>>();

  constructor(
    readonly entry: FirmwareEntry,
    readonly facts: {
      name: string;
      added: number;
      firstAdded: number;
      source?: string;
      kinds: string[];
      hasFunctions: boolean;
    },
  ) {}

  isNamed(names: readonly string[]): boolean {
    const { sha256, gnuBuildId } = this.entry;
    const isPrefix = (name: string): boolean =>
      name.length >= MIN_PREFIX_DIGITS && [sha256, gnuBuildId].some((id) => id?.startsWith(name.toLowerCase()));
    return names.some((name) => basename(name) === this.facts.name || isPrefix(name));
  }

  table<Kind extends TableKind>(kind: Kind): Tables[Kind] {
    const table = (this.#tables.get(kind)?.deref() as Tables[Kind]) ?? this.entry.load()?.tables?.[kind];
    if (table) this.#tables.set(kind, new WeakRef(table));
    return table;
  }
}

/** A store is known by its revision, since readers look at it through a new snapshot for each batch. */
let latest: { key: string | Firmwares; shelf: Shelved[] } | undefined;

/** Oldest first. It is the same array until a firmware is added or removed. */
function shelfOf(firmwares: Firmwares): Shelved[] {
  const key = firmwares.revision?.() ?? firmwares;
  if (latest?.key === key) return latest.shelf;
  const shelf = firmwares.entries().flatMap((entry) => {
    const firmware = entry.load();
    if (!firmware) return [];
    const { name, added, first_added = added, source, tables = {}, functions } = firmware;
    const kinds = Object.keys(tables);
    const times = { added: Date.parse(added), firstAdded: Date.parse(first_added) };
    return new Shelved(entry, { name, ...times, source, kinds, hasFunctions: functions.length > 0 });
  });
  latest = { key, shelf: shelf.sort((a, b) => a.facts.added - b.facts.added) };
  return shelf;
}

function candidates(shelf: Shelved[], kind: TableKind, { source, names }: TableWish): Shelved[] {
  const all = shelf.filter(({ facts }) => facts.kinds.includes(kind));
  const named = names && all.filter((it) => it.isNamed(names));
  // Naming the application leaves the bootloader open.
  if (named && (named.length > 0 || kind !== "esp-idf-bootloader")) return named;
  const own = all.filter(({ facts }) => facts.source === source);
  return own.length > 0 ? own : all.filter(({ facts }) => facts.source === undefined);
}

/** For one stream. It looks at the store only when asked for a table, and then once for each read. */
export class TableChoice {
  #shelf: Shelved[] = [];
  #chosen = new Map<TableKind, unknown>();
  #isFresh = false;

  constructor(
    private readonly firmwares: Firmwares,
    private readonly wish: TableWish,
  ) {}

  expire(): void {
    this.#isFresh = false;
  }

  get<Kind extends TableKind>(kind: Kind): Tables[Kind] {
    const shelf = this.#isFresh ? this.#shelf : shelfOf(this.firmwares);
    if (shelf !== this.#shelf) this.#chosen.clear();
    this.#shelf = shelf;
    this.#isFresh = true;
    if (!this.#chosen.has(kind)) this.#chosen.set(kind, candidates(shelf, kind, this.wish).at(-1)?.table(kind));
    return this.#chosen.get(kind) as Tables[Kind];
  }
}

/** The tables to try on a stored frame. The first one added after it leads, so that later builds do not change its text. */
export function* tablesSince<Kind extends TableKind>(
  firmwares: Firmwares,
  kind: Kind,
  wish: TableWish,
  time: number,
): Generator<Tables[Kind]> {
  const all = candidates(shelfOf(firmwares), kind, wish);
  const nextAdded = ({ facts }: Shelved): number => (facts.firstAdded >= time ? facts.firstAdded : facts.added);
  const later = all.filter(({ facts }) => facts.added >= time).sort((a, b) => nextAdded(a) - nextAdded(b));
  for (const shelved of later.length > 0 ? later : all.slice(-1)) yield shelved.table(kind);
}

/** For naming crashes: the firmwares that a source names, unless none of those has functions. */
export function preferNamed(firmwares: Firmwares, names: readonly string[]): Firmwares {
  return {
    entries() {
      const named = shelfOf(firmwares).filter((it) => it.facts.hasFunctions && it.isNamed(names));
      return named.length > 0 ? named.map(({ entry }) => entry) : firmwares.entries();
    },
  };
}
