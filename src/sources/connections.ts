/** What the stream sources share: each connection is a stream of its own, and their number has a bound. */
import { createServer, type ListenOptions, type Socket } from "node:net";
import { setImmediate as nextTurn } from "node:timers/promises";
import { integer, orDefault } from "../config/options.js";
import { sleep } from "../platform/clock.js";
import { errorMessage } from "../platform/errors.js";
import { listen } from "../platform/listen.js";
import { TokenBucket } from "../platform/token-bucket.js";
import { peerOf } from "./listening.js";
import { startPump } from "./pump.js";
import type { Source, SourceContext } from "./source.js";

export const connectionOptions = {
  max_connections: orDefault(
    integer("At this many, a new connection takes the place of the one that has been silent longest."),
    256,
  ),
};

const KEEP_ALIVE_MS = 60_000;
const NOTE_EVERY_MS = 60_000;
const LAST_READS = { quietMs: 20, mostMs: 2000 };

/** Closes the quietest connection when there are too many, so that idle ones cannot lock a sender out. */
export class ConnectionLimit {
  // In order of last use, those that never sent anything apart: they go first.
  readonly #silent = new Set<Socket>();
  readonly #used = new Set<Socket>();
  readonly #notes: TokenBucket;
  #closed = 0;

  constructor(
    private readonly most: number,
    private readonly context: SourceContext,
  ) {
    this.#notes = new TokenBucket(context.clock, 1, NOTE_EVERY_MS);
  }

  add(socket: Socket): void {
    if (this.#silent.size + this.#used.size >= this.most) this.#evict();
    this.#silent.add(socket);
    socket.once("close", () => this.#forget(socket));
  }

  used(socket: Socket): void {
    if (this.#forget(socket)) this.#used.add(socket);
  }

  closeAll(): void {
    for (const socket of [...this.#silent, ...this.#used]) socket.destroy();
  }

  #forget(socket: Socket): boolean {
    return this.#silent.delete(socket) || this.#used.delete(socket);
  }

  #evict(): void {
    const [quietest] = this.#silent.size > 0 ? this.#silent : this.#used;
    this.#forget(quietest!);
    // One turn of the loop first: what it has already sent is read before it is closed.
    setImmediate(() =>
      setImmediate(() =>
        quietest!.bytesRead > 0 ? quietest!.end().setTimeout(1000, () => quietest!.destroy()) : quietest!.destroy(),
      ),
    );
    this.#closed++;
    if (this.#notes.take() === 0) return;
    const message = `more than ${this.most} connections: closing the quietest. Raise max_connections if they are all in use.`;
    this.context.note({ level: "warn", message, properties: { closed_connections: this.#closed } });
  }
}

export async function serveStreams(
  where: ListenOptions,
  options: { max_connections: number; peer?: boolean },
  context: SourceContext,
): Promise<Source> {
  const limit = new ConnectionLimit(options.max_connections, context);
  const endings = new Set<() => void>();
  let reads = 0;
  const server = createServer({ keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS }, (socket) => {
    const pump = startPump(socket, context, options.peer ? peerOf(socket.remoteAddress) : undefined);
    const end = (): void => {
      if (!endings.delete(end)) return;
      pump.end();
      socket.destroy();
    };
    endings.add(end);
    limit.add(socket);
    reads++;
    socket.on("data", () => {
      reads++;
      limit.used(socket);
    });
    socket.on("error", end).on("close", end);
  });
  await listen(server, where);
  server.on("error", (error) => context.setState("listening", `cannot accept a connection: ${errorMessage(error)}`));
  context.setState("listening");
  return {
    async close() {
      // What the kernel has taken, the sender takes for delivered. So read until all are quiet, but follow no flood.
      const { clock } = context;
      for (let seen, end = clock.monotonic() + LAST_READS.mostMs; seen !== reads && clock.monotonic() < end;) {
        seen = reads;
        await sleep(clock, LAST_READS.quietMs);
        await nextTurn();
      }
      for (const end of endings) end();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}
