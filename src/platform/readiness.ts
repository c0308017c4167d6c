/** Waits on a descriptor that Node has no stream for, such as a Unix datagram socket or /dev/kmsg. */
import { loadLibc } from "./libc.js";
import { Wakeup } from "./wakeup.js";

interface Readiness {
  /** Resolves when a read would give something, an error included, or when the signal aborts. */
  wait(signal: AbortSignal): Promise<void>;
  /** Call it before closing the descriptor. */
  close(): void;
}

export async function watchReadable(fd: number): Promise<Readiness> {
  const { koffi } = await loadLibc();
  const readable = new Wakeup();
  const onReadable = (): void => {
    handle.stop();
    readable.wake();
  };
  const handle = koffi.node.poll(fd, onReadable);
  return {
    wait(signal) {
      handle.start(onReadable);
      return readable.wait({ signal });
    },
    close: () => handle.close(),
  };
}
