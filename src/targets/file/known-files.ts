/**
 * What this process knows of each file that it has written. All file targets share it: that is how several of them
 * write one file, and why a reload does not count as a start.
 */
export interface KnownFile {
  /** The newest record's time. Undefined until the file has been looked at. */
  lastTime: number | undefined;
  /** Whether `archive.on_start` and `delete_on_start` are still to be applied. */
  isNew: boolean;
  /** Whether an archive may have been left half made. */
  needsRecovery: boolean;
  turn: Promise<unknown>;
}

const MAX_KNOWN_FILES = 10_000;

/** Least recently used first. */
const known = new Map<string, KnownFile>();
let hasForgotten = false;

export function isKnownFile(path: string): boolean {
  return known.has(path);
}

/** Runs the work once all earlier work on the file has ended. */
export function inTurn<T>(path: string, work: (file: KnownFile) => Promise<T>): Promise<T> {
  // A name that was forgotten looks new, and deleting that file "on start" would lose this run's lines.
  const file = known.get(path) ?? {
    lastTime: undefined,
    isNew: !hasForgotten,
    needsRecovery: true,
    turn: Promise.resolve(),
  };
  known.delete(path);
  known.set(path, file);
  if (known.size > MAX_KNOWN_FILES) hasForgotten = known.delete(known.keys().next().value!);
  const result = file.turn.then(() => work(file));
  file.turn = result.catch(() => {});
  return result;
}
