import { once } from "node:events";
import { createServer } from "node:net";
import t from "tap";
import { systemClock } from "../../../../dist/platform/clock.js";
import { Connection } from "../../../../dist/sources/serial/remote/connection.js";
import { noise } from "../../../support/ports.js";
import { waitFor } from "../../../support/wait.js";

t.test("a write to a server that has hung up costs none of the bytes that it had sent", async (t) => {
  const server = createServer().listen(0, "127.0.0.1");
  t.teardown(() => void server.close());
  await once(server, "listening");
  const { signal } = new AbortController();
  const address = { host: "127.0.0.1", port: server.address().port };
  const connection = new Connection(address, systemClock, (bytes) => connection.keep(bytes));
  const [[peer]] = await Promise.all([once(server, "connection"), connection.establish(30_000, signal)]);
  const [first, last] = [noise(64 * 1024), Buffer.from("last words")];
  peer.write(first);
  await waitFor("reading to pause", () => connection.isFull);
  await new Promise((resolve) => peer.write(last, resolve));
  await once(peer.destroy(), "close");
  await waitFor("a write to fail", () => (connection.send(Buffer.from("typed")), connection.ending));
  t.ok((await connection.read(signal)).equals(Buffer.concat([first, last])));
  t.equal(await connection.read(signal), undefined);
});
