/**
 * Names the programs that have a port open beside us: each takes bytes that we never see. The kernel tells when the
 * port is opened or closed, and only then is /proc searched, once for all ports.
 */
import { userName } from "../../platform/accounts.js";
import { attempt, realPath } from "../../platform/attempt.js";
import type { CancelTimer } from "../../platform/clock.js";
import { loadLibc } from "../../platform/libc.js";
import { watchOpenings } from "../../platform/open-watch.js";
import { describeHolder, findOpeners, findSuspects, type Holder, type Opener } from "../../platform/port-holders.js";
import type { SourceContext } from "../source.js";
import type { Warn } from "./access.js";

/** Lets `stty` or `echo` come and go, and bounds what a script that runs them in a loop can cost. */
const LOOK_MS = { after: 250, apart: 2000 };
const MOST_NAMED = 8;

const due = new Set<OtherReaders>();
let cancelLook: CancelTimer | undefined;
let lookedAt = -Infinity;

export class OtherReaders {
  readonly #device: string;
  /** Openings less closings since ours: the only sign of a program that this user may not see. */
  #openings = 0;
  #named = "";
  #unwatch: (() => void) | undefined;

  constructor(
    private readonly path: string,
    private readonly context: SourceContext,
    private readonly warn: Warn,
  ) {
    this.#device = realPath(path);
  }

  async watch({ looksAtOnce }: { looksAtOnce: boolean }): Promise<void> {
    const libc = await loadLibc();
    this.#unwatch = attempt(() =>
      watchOpenings(libc, this.#device, (isOpening) => {
        this.#openings = Math.max(0, this.#openings + (isOpening ? 1 : -1));
        this.#lookSoon();
      }),
    );
    if (looksAtOnce) this.#lookSoon();
  }

  close(): void {
    this.#unwatch?.();
    this.context.setDetails({ other_readers: undefined });
    due.delete(this);
    if (due.size > 0) return;
    cancelLook?.();
    cancelLook = undefined;
  }

  #lookSoon(): void {
    const { clock } = this.context;
    due.add(this);
    cancelLook ??= clock.after(Math.max(LOOK_MS.after, lookedAt + LOOK_MS.apart - clock.monotonic()), () => {
      const ports = [...due];
      due.clear();
      [cancelLook, lookedAt] = [undefined, clock.monotonic()];
      findOpeners(ports.map((port) => port.#device)).forEach((openers, index) => ports[index]!.#judge(openers));
    });
  }

  #judge(openers: Opener[]): void {
    const readers = openers.flatMap(({ canRead, ...holder }) => (canRead ? holder : []));
    const isOneHidden = process.geteuid!() !== 0 && readers.length === 0 && this.#openings > openers.length;
    this.#report((isOneHidden ? findSuspects(this.#device) : readers).slice(0, MOST_NAMED), isOneHidden);
  }

  #report(readers: Holder[], isOneHidden: boolean): void {
    const { context, path } = this;
    const hidden = isOneHidden
      ? `a program that user ${userName()} may not see (\`sudo logferry ports\` names it)`
      : "";
    const named = readers.map(describeHolder).join(" and ") || hidden;
    if (named === this.#named) return;
    this.#named = named;
    context.setDetails({ other_readers: readers.length > 0 ? readers : named ? [{}] : undefined });
    if (!named) {
      this.warn("readers", undefined);
      return context.note({ level: "info", message: `no other program has ${path} open`, properties: { path } });
    }
    const message = `${path} is also open in ${named}, and what that reads is not captured`;
    this.warn("readers", `${message}. Close it, and use \`logferry console\` or \`logferry lend\`. [SERIAL_SHARED]`);
    context.note({ level: "warn", message, properties: { path, ...readers[0] } });
  }
}
