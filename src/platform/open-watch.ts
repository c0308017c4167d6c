/** Hears of files being opened and closed, which Node's own watcher leaves out. Reads and writes cost no waking. */
import { closeSync, constants, readSync } from "node:fs";
import { attempt } from "./attempt.js";
import type { Libc } from "./libc.js";

const [IN_CLOSE, IN_OPEN] = [0x18, 0x20];
/** An event of a file, unlike one of a folder, has no name after it. */
const EVENT_BYTES = 16;

type Listener = (isOpening: boolean) => void;

const listeners = new Map<number, Listener>();
/** One for all files, since a user may have only 128. */
let inotify: { fd: number; poll: { close(): void } } | undefined;

function startInotify(libc: Libc): NonNullable<typeof inotify> {
  const O_CLOEXEC = 0o2000000;
  const fd = libc.call("int inotify_init1(int)", constants.O_NONBLOCK | O_CLOEXEC);
  const events = Buffer.alloc(64 * EVENT_BYTES);
  const poll = libc.koffi.node.poll(fd, () => {
    const length = attempt(() => readSync(fd, events)) ?? 0;
    for (let at = 0; at < length; at += EVENT_BYTES) {
      const mask = events.readUInt32LE(at + 4);
      if (mask & (IN_OPEN | IN_CLOSE)) listeners.get(events.readInt32LE(at))?.(Boolean(mask & IN_OPEN));
    }
  });
  return { fd, poll };
}

/** Gives the way to stop. Throws if the kernel has no watches left. Like events in quick succession come as one. */
export function watchOpenings(libc: Libc, path: string, listener: Listener): () => void {
  const { fd, poll } = (inotify ??= startInotify(libc));
  const closeIfUnused = (): void => {
    if (listeners.size > 0) return;
    inotify = undefined;
    poll.close();
    closeSync(fd);
  };
  try {
    const watch = libc.call("int inotify_add_watch(int, const char *, uint32_t)", fd, path, IN_OPEN | IN_CLOSE);
    listeners.set(watch, listener);
    return () => {
      listeners.delete(watch);
      // The kernel has already dropped the watch of a node that is gone.
      attempt(() => libc.call("int inotify_rm_watch(int, int)", fd, watch));
      closeIfUnused();
    };
  } finally {
    closeIfUnused();
  }
}
