/** The way to a port across the network. It dials again for ever, and less often the longer that fails. */
import { once } from "node:events";
import { sleep } from "../../../platform/clock.js";
import { errorMessage } from "../../../platform/errors.js";
import type { SourceContext } from "../../source.js";
import type { OpenPort, Place, PortAccess, Warn } from "../access.js";
import { lineSettings, type SerialOptions } from "../options.js";
import { readPortUrl } from "../url.js";
import { RemotePort } from "./port.js";

const DEAD_AFTER_MS = 30_000;
/** The pause is this share of the outage so far: a server that restarts is found at once, and a dead one costs little. */
const RETRY = { share: 1 / 10, leastMs: 500, mostMs: 10_000 };
/** A connection that is shorter does not end an outage. */
const STEADY_MS = 2000;

export class RemoteAccess implements PortAccess {
  readonly setsRate: boolean;
  readonly startLimitMs = 1500;
  readonly #parsed: ReturnType<typeof readPortUrl>;
  #openedAt = 0;
  #outageSince: number;

  constructor(
    private readonly path: string,
    private readonly options: SerialOptions,
    private readonly context: SourceContext,
  ) {
    this.#parsed = readPortUrl(path);
    this.setsRate = this.#parsed.url?.scheme === "rfc2217";
    this.#outageSince = context.clock.monotonic();
  }

  find(): Place {
    const { problem } = this.#parsed;
    return problem ? { problem: `path ${problem} [SERIAL_BAD_URL]` } : { path: this.path };
  }

  async open(path: string, baudRate: number, warn: Warn, signal: AbortSignal): Promise<OpenPort> {
    const { dtr, rts, dead_after = DEAD_AFTER_MS } = this.options;
    const { clock } = this.context;
    const url = this.#parsed.url!;
    const { ignoresControlAnswers } = url;
    const settings = { ...lineSettings(this.options, baudRate), dtr, rts, ignoresControlAnswers };
    const port = new RemotePort(url, settings, clock, warn);
    await port.open(dead_after, signal).catch((cause) => {
      const mend = "Check the address and the server. Retrying meanwhile. [SERIAL_UNREACHABLE]";
      throw new Error(`cannot open ${path}: ${errorMessage(cause)}. ${mend}`, { cause });
    });
    this.#openedAt = clock.monotonic();
    const attend = async ({ signal: leaving }: AbortController): Promise<string | undefined> => {
      if (!leaving.aborted) await once(leaving, "abort");
      return port.hangUp();
    };
    return { port, attend };
  }

  async waitToRetry(wasOpen: boolean, signal: AbortSignal): Promise<void> {
    const { clock } = this.context;
    const now = clock.monotonic();
    if (wasOpen && now - this.#openedAt >= STEADY_MS) this.#outageSince = now;
    await sleep(
      clock,
      Math.min(Math.max((now - this.#outageSince) * RETRY.share, RETRY.leastMs), RETRY.mostMs),
      signal,
    );
    // A loan is no outage, however long it was.
    if (signal.aborted) this.#outageSince = clock.monotonic();
  }
}
