/** A link to a loopback port that is bad in the ways of 2G, a quota, a dead NAT and a hotel. */
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { freePort } from "../network.js";
import { sleep } from "../wait.js";
import { switchable } from "./wire.js";

const TICK_MS = 50;
const PAGE = "<!DOCTYPE html><html><body>Please log in</body></html>";
const PORTAL_ANSWER = `HTTP/1.1 200 OK\r\nContent-Type: text/html\r\nContent-Length: ${PAGE.length}\r\n\r\n${PAGE}`;

/**
 * `bytes` counts both directions. Set on the link:
 * - `bytesPerSecond` for the uplink of all connections together; 0 lets nothing pass, and loses nothing.
 * - `quotaBytes`, after which each connection is reset, or closed if `cutsGently` is set.
 * - `isDeaf`: connections that send anything have it swallowed from then on, and still get their answers.
 * - `mode`: with "half-open", connections that carry anything swallow it for good; with "portal", a page answers it.
 */
export async function createBadLink(t, serverPort) {
  const link = { port: await freePort(), bytes: 0, strayChunks: 0, bytesPerSecond: Infinity, quotaBytes: Infinity };
  let freeAt = 0;
  const pace = async (length) => {
    freeAt = Math.max(freeAt, performance.now() - TICK_MS) + (length / link.bytesPerSecond) * 1000;
    if (freeAt > performance.now()) await sleep(freeAt - performance.now());
  };

  const server = createServer({ noDelay: true }, async (near) => {
    const far = connect({ port: serverPort, host: "127.0.0.1", noDelay: true });
    let [isDead, isDeaf, passedBytes] = [false, false, 0];
    far.on("error", () => {}).on("close", () => isDead || near.end());
    const isSwallowed = (piece) => {
      link.bytes += piece.length;
      isDead ||= link.mode !== undefined;
      if (isDead) link.strayChunks++;
      if (link.mode === "portal" && near.writable) near.end(PORTAL_ANSWER);
      return isDead;
    };
    far.on("data", (chunk) => isSwallowed(chunk) || near.write(chunk));
    const carry = (piece) => {
      if (isSwallowed(piece) || (isDeaf ||= link.isDeaf)) return;
      if ((passedBytes += piece.length) <= link.quotaBytes) far.write(piece);
      else if (link.cutsGently) near.end();
      else near.resetAndDestroy();
    };
    try {
      for await (const chunk of near.iterator({ destroyOnReturn: false })) {
        // What a closed connection still had on its way is lost with it, unless `keepsAll` is set.
        for (let at = 0; at < chunk.length && (link.keepsAll || !near.destroyed); at += 1400) {
          while (link.bytesPerSecond === 0 && server.listening) await sleep(TICK_MS);
          const piece = chunk.subarray(at, at + 1400);
          await pace(piece.length);
          carry(piece);
        }
      }
    } catch {
      // A reset ends the connection as a close does.
    }
    far.end();
  });
  link.heal = () => {
    Object.assign(link, { bytesPerSecond: Infinity, quotaBytes: Infinity, mode: undefined, isDeaf: false });
    freeAt = 0;
  };
  return Object.assign(link, switchable(t, server, link.port));
}

/** Until it is up, datagrams are refused. Then those beyond its rate are dropped, as by a full queue. */
export async function createDatagramLink(t, serverPort, { bytesPerSecond, burstBytes }) {
  const link = { port: await freePort(), bytes: 0, dropped: 0 };
  let freeAt = 0;
  const socket = createSocket({ type: "udp4", recvBufferSize: 1e6 }).on("message", (datagram) => {
    link.bytes += datagram.length;
    const now = performance.now() / 1000;
    if ((freeAt - now) * bytesPerSecond > burstBytes) return link.dropped++;
    freeAt = Math.max(freeAt, now) + datagram.length / bytesPerSecond;
    socket.send(datagram, serverPort, "127.0.0.1");
  });
  t.teardown(() => socket.close());
  link.up = () => once(socket.bind(link.port, "127.0.0.1"), "listening");
  return link;
}
