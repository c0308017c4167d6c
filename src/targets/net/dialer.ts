/**
 * Opens a target's TCP connections: through a proxy if one applies, with TLS if asked, and counts their bytes.
 * Each connection looks the name up again and reads the certificate files afresh.
 */
import { once } from "node:events";
import { connect, isIP, type Socket } from "node:net";
import { formatAddress, type Address } from "../../config/options.js";
import { DEFAULT_TLS, type TlsOptions } from "../../config/tls.js";
import type { Clock } from "../../platform/clock.js";
import { explainFailure } from "./explain.js";
import { webAddressOf, type ConnectionOptions } from "./options.js";
import { findProxy, openTunnel } from "./proxy.js";

/** Each probe costs the data plan about 100 bytes. Carriers forget a quiet connection after about five minutes. */
export const KEEP_ALIVE_MS = 240_000;
const CONNECT_TIMEOUT_MS = 30_000;
/** Node's own 250 ms for each of a name's addresses is less than one round trip by satellite. */
const ADDRESS_TIMEOUT_MS = 5000;

// A data plan also pays for the IP and TCP headers, which a socket does not count. These estimate them.
const PACKET_HEADER_BYTES = 52;
const HEADER_SHARE = (1.5 * PACKET_HEADER_BYTES) / 1400;
const PACKETS_FOR_CONNECTION = 7;
const PACKETS_FOR_EXCHANGE = 3;

export class Dialer {
  /** Each TCP socket, and the outermost layer on it. */
  readonly #open = new Map<Socket, Socket>();
  #closedBytes = 0;
  #packets = 0;
  /** Resuming saves the certificates' kilobytes. It holds only for the same server and the same files. */
  #session: { place: string; context: unknown; ticket: Buffer } | undefined;

  constructor(
    private readonly options: ConnectionOptions & { family?: number; keepAliveMs?: number },
    private readonly clock: Clock,
  ) {}

  /** Both directions, below TLS. */
  get wireBytes(): number {
    let payload = this.#closedBytes;
    for (const socket of this.#open.keys()) payload += payloadOf(socket);
    return Math.round(payload * (1 + HEADER_SHARE)) + this.#packets * PACKET_HEADER_BYTES;
  }

  /** A request and its answer take their own packets, however short they are. */
  countExchange(): void {
    this.#packets += PACKETS_FOR_EXCHANGE;
  }

  async connect(peer: Address, secure: boolean, signal: AbortSignal): Promise<Socket> {
    const proxy = findProxy(this.options.proxy, peer, false, process.env);
    const socket = await this.connectTo(proxy ?? peer, signal);
    if (proxy) await this.#step(socket, peer, signal, (limit) => openTunnel(socket, proxy, peer, limit));
    return secure ? this.secure(socket, peer, signal) : socket;
  }

  /** Straight to a server, or to a proxy given by its URL. */
  async connectTo(place: Address | URL, signal: AbortSignal): Promise<Socket> {
    signal.throwIfAborted();
    const peer = place instanceof URL ? webAddressOf(place) : place;
    const { family, keepAliveMs = KEEP_ALIVE_MS } = this.options;
    const socket = connect({ ...peer, family, noDelay: true, autoSelectFamilyAttemptTimeout: ADDRESS_TIMEOUT_MS });
    this.#open.set(socket, socket);
    socket.on("error", () => {});
    socket.on("close", () => {
      this.#closedBytes += payloadOf(socket);
      this.#open.delete(socket);
    });
    const role = place instanceof URL ? "proxy " : "";
    await this.#step(socket, peer, signal, (limit) => once(socket, "connect", { signal: limit }), role);
    this.#packets += PACKETS_FOR_CONNECTION;
    socket.setKeepAlive(keepAliveMs > 0, keepAliveMs);
    // The target's authority and certificate are not the proxy's.
    return place instanceof URL && place.protocol === "https:"
      ? this.secure(socket, peer, signal, DEFAULT_TLS)
      : socket;
  }

  secure(
    plain: Socket,
    peer: Address,
    signal: AbortSignal,
    tls: TlsOptions | undefined = this.options.tls,
  ): Promise<Socket> {
    return this.#step(plain, peer, signal, async (limit) => {
      const { connect: connectTls } = await import("node:tls");
      const { clientTlsOptions } = await import("../../config/tls-client.js");
      const settings = {
        host: peer.host,
        servername: isIP(peer.host) ? undefined : peer.host,
        ...clientTlsOptions(tls),
      };
      const [place, context] = [formatAddress(peer), settings.secureContext];
      const last = this.#session;
      const session = last?.place === place && last.context === context ? last.ticket : undefined;
      this.#session = undefined;
      const socket = connectTls({ ...settings, session, socket: plain });
      for (const [tcp, outermost] of this.#open) if (outermost === plain) this.#open.set(tcp, socket);
      socket.on("error", () => {});
      await once(socket, "secureConnect", { signal: limit });
      return socket.on("session", (ticket: Buffer) => (this.#session = { place, context, ticket }));
    });
  }

  explain(error: unknown, peer: Address): Error {
    return explainFailure(error, peer, this.clock.now());
  }

  dropAll(): void {
    for (const socket of this.#open.values()) socket.destroy();
  }

  /** After a plain close, the kernel would go on sending a batch that was given up, over a link that is too slow for it. */
  abortAll(): void {
    for (const tcp of this.#open.keys()) if (tcp.readyState === "open" && !tcp.destroyed) tcp.resetAndDestroy();
    this.dropAll();
  }

  /** One step of connecting. On failure the socket is closed and the error explained. */
  async #step<T>(
    socket: Socket,
    peer: Address,
    signal: AbortSignal,
    run: (limit: AbortSignal) => Promise<T>,
    role = "",
  ): Promise<T> {
    const limit = new AbortController();
    const abort = (): void => limit.abort(signal.reason);
    const giveUp = (): void => limit.abort(Object.assign(new Error("timed out"), { code: "ETIMEDOUT" }));
    const cancel = this.clock.after(CONNECT_TIMEOUT_MS, giveUp);
    signal.addEventListener("abort", abort);
    try {
      signal.throwIfAborted();
      return await run(limit.signal);
    } catch (error) {
      socket.destroy();
      throw explainFailure(limit.signal.aborted ? limit.signal.reason : error, peer, this.clock.now(), role);
    } finally {
      cancel();
      signal.removeEventListener("abort", abort);
    }
  }
}

function payloadOf(socket: Socket): number {
  return socket.bytesRead + (socket.bytesWritten || 0);
}
