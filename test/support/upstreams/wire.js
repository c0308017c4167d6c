/** What lies between a gateway and its server: a link that can fail, and an HTTP proxy. */
import { once } from "node:events";
import http from "node:http";
import { connect, createServer } from "node:net";
import { freePort } from "../network.js";

/** Gives a server `up` and `down`, and ends it with the test. */
export function switchable(t, server, port) {
  const sockets = new Set();
  server.on("connection", (socket) =>
    sockets.add(socket.on("error", () => {}).on("close", () => sockets.delete(socket))),
  );
  const down = () => {
    for (const socket of sockets) socket.destroy();
    return new Promise((resolve) => server.close(resolve));
  };
  t.teardown(down);
  return { up: () => once(server.listen(port, "127.0.0.1"), "listening"), down };
}

/**
 * Carries TCP to a port and counts the bytes. Its `fault` is "hang" (nothing passes), "lose-replies",
 * or a number (after so many more bytes it resets the connection, and then hangs).
 */
export async function createWire(t, serverPort) {
  const wire = { port: await freePort(), fault: undefined, bytes: 0, lostBytes: 0, connections: 0, open: new Set() };
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ port: serverPort, host: "127.0.0.1", noDelay: true });
    wire.connections++;
    wire.open.add(near);
    // TCP has no holes: a connection that has lost bytes passes no more.
    const stuck = new Set();
    const carry = (from, to, isLost) =>
      from.on("data", (chunk) => {
        wire.bytes += chunk.length;
        if (from === near && typeof wire.fault === "number" && (wire.fault -= chunk.length) < 0) {
          to.write(chunk.subarray(0, chunk.length + wire.fault));
          wire.fault = "hang";
          near.resetAndDestroy();
        } else if (isLost() || stuck.has(from)) {
          stuck.add(from);
          wire.lostBytes += chunk.length;
        } else to.write(chunk);
      });
    carry(near, far, () => wire.fault === "hang");
    carry(far, near, () => wire.fault === "hang" || wire.fault === "lose-replies");
    near.on("close", () => (wire.open.delete(near), far.end()));
    far.on("error", () => {}).on("close", () => near.end());
  });
  wire.reset = () => wire.open.forEach((socket) => socket.resetAndDestroy());
  return Object.assign(wire, switchable(t, server, wire.port));
}

/** Takes every name to mean loopback, so a test can use names that only the proxy knows. */
export async function createProxy(t, login) {
  const port = await freePort();
  const proxy = { url: `http://${login ? `${login}@` : ""}127.0.0.1:${port}`, asked: [] };
  const isWelcome = (request) => {
    proxy.asked.push(`${request.method} ${request.url}`);
    return !login || request.headers["proxy-authorization"] === `Basic ${btoa(decodeURIComponent(login))}`;
  };
  const server = http.createServer((request, response) => {
    if (!isWelcome(request)) return response.writeHead(407).end();
    const { port, pathname: path } = new URL(request.url);
    const { method, headers } = request;
    const onward = http.request({ host: "127.0.0.1", port, path, method, headers, agent: false }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
    );
    request.pipe(onward.on("error", () => response.destroy()));
  });
  server.on("connect", (request, near) => {
    if (!isWelcome(request)) return near.end("HTTP/1.1 407 Proxy Authentication Required\r\n\r\n");
    const far = connect(Number(request.url.split(":").at(-1)), "127.0.0.1", () => {
      near.write("HTTP/1.1 200 OK\r\n\r\n");
      near.pipe(far).pipe(near);
    });
    far.on("error", () => near.destroy());
    near.on("close", () => far.destroy());
  });
  await switchable(t, server, port).up();
  return proxy;
}
