/** The reading behind the kmsg source. A FIFO or a plain file in the device's format will do as well. */
import { closeSync, constants, fstatSync, openSync, readSync, statSync } from "node:fs";
import { sleep } from "../../platform/clock.js";
import { errorCode, errorMessage } from "../../platform/errors.js";
import { PathWatch } from "../../platform/path-watch.js";
import { watchReadable } from "../../platform/readiness.js";
import { gapDraft } from "../../record/gap.js";
import type { Source, SourceContext } from "../source.js";

const RETRY_MS = 2000;
/** The device refuses a read that its next message, of up to 8 KiB, does not fit. */
const READ_BYTES = 16 * 1024;
const READS_AT_ONCE = 256;

/** Passes on the messages that are new. Text is latin1 here, which keeps its bytes as they are. */
class NewMessages {
  readonly #slot;
  #lastSeq: number | undefined;
  #unended = "";

  constructor(private readonly context: SourceContext) {
    this.#slot = context.saved<{ boot: string; seq: number }>("position");
    const saved = this.#slot.get();
    this.#lastSeq = saved?.boot === context.clock.bootId ? saved.seq : undefined;
  }

  push(text: string): void {
    // A line that starts with a space belongs to the message above it.
    const messages = (this.#unended + text).split(/(?<=\n)(?! )/);
    const last = messages.at(-1)!;
    this.#unended = last.endsWith("\n") || last.length > READ_BYTES ? "" : messages.pop()!;
    const seqBefore = this.#lastSeq;
    for (const message of messages) if (this.#admit(message)) this.context.pushMessage(Buffer.from(message, "latin1"));
    if (this.#lastSeq !== seqBefore) this.#slot.set({ boot: this.context.clock.bootId, seq: this.#lastSeq! });
  }

  #admit(text: string): boolean {
    const seq = Number(/^\d+,(\d+),/.exec(text)?.[1]);
    if (Number.isNaN(seq)) return true;
    const lost = seq - (this.#lastSeq ?? seq - 1) - 1;
    if (lost < 0) return false;
    if (lost > 0) {
      const message = `${lost} kernel messages lost: they were overwritten before they were read`;
      this.context.note({ ...gapDraft({ reason: "kernel_buffer", lost }), message });
    }
    this.#lastSeq = seq;
    return true;
  }
}

function readWaiting(fd: number, buffer: Buffer): string {
  let text = "";
  for (let reads = 0; reads < READS_AT_ONCE && text.length < 4 * READ_BYTES; reads++) {
    try {
      const count = readSync(fd, buffer);
      if (count === 0) break;
      text += buffer.toString("latin1", 0, count);
    } catch (error) {
      if (errorCode(error) === "EAGAIN") break;
      // EPIPE: messages were overwritten. The next one's number says how many.
      if (errorCode(error) !== "EPIPE" && errorCode(error) !== "EINTR") throw error;
    }
  }
  return text;
}

async function readUntilStopped(path: string, context: SourceContext): Promise<void> {
  // A FIFO that is also open for writing never reads as ended.
  const fd = openSync(path, (statSync(path).isFIFO() ? constants.O_RDWR : constants.O_RDONLY) | constants.O_NONBLOCK);
  context.setState("open");
  const messages = new NewMessages(context);
  const watch = new PathWatch(context.clock);
  const buffer = Buffer.allocUnsafeSlow(READ_BYTES);
  let readiness;
  try {
    readiness = fstatSync(fd).isFile() ? undefined : await watchReadable(fd);
    for (; !context.stopping.aborted; await context.ready()) {
      const text = readWaiting(fd, buffer);
      if (text) messages.push(text);
      else await (readiness?.wait(context.stopping) ?? watch.changed([path], context.stopping));
    }
  } finally {
    readiness?.close();
    watch.close();
    closeSync(fd);
  }
}

function explain(error: unknown, path: string): string {
  return errorCode(error) === "EPERM" || errorCode(error) === "EACCES"
    ? `cannot read ${path}: permission denied. Give logferry CAP_SYSLOG, or set kernel.dmesg_restrict to 0. Retrying meanwhile. [KMSG_DENIED]`
    : `cannot read ${path}: ${errorMessage(error)}. Check the path; a container needs the device passed in. Retrying meanwhile. [KMSG_FAILED]`;
}

export function readKernelLog(path: string, context: SourceContext): Source {
  const follow = async (): Promise<void> => {
    for (; !context.stopping.aborted; await sleep(context.clock, RETRY_MS, context.stopping))
      await readUntilStopped(path, context).catch((error) => context.setState("waiting", explain(error, path)));
  };
  const following = follow().catch((error) => context.fail(error));
  return { close: () => following };
}
