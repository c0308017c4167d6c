/** The agent's side of `lend` and `console`. Each lasts as long as its connection, so a killed command leaves nothing behind. */
import type { Socket } from "node:net";
import { suggest } from "../config/suggest.js";
import { sleep } from "../platform/clock.js";
import { LogferryError } from "../platform/errors.js";
import { findConnections, findHolders } from "../platform/port-holders.js";
import { readPortUrl } from "../sources/serial/url.js";
import type { SharedPort } from "../sources/source.js";
import type { Capture } from "./capture.js";
import type { ControlHandler } from "./control.js";

/** How long a command whose `lend` was killed may keep the port: enough to finish writing a large flash. */
const ORPHAN_MS = { most: 10 * 60_000, look: 500 };
/** A terminal that is this far behind misses output. The journal does not. */
const MAX_UNREAD_BYTES = 1024 * 1024;

function findPort(captures: ReadonlyMap<string, Capture>, name: unknown): { capture: Capture; port: SharedPort } {
  const all = [...captures.values()].flatMap((capture) => capture.family());
  const named = all.find((capture) => capture.name === name);
  // A glob's own name will do while it has one match.
  const ports = (named?.family() ?? []).filter((capture) => capture.port);
  if (ports.length === 1) return { capture: ports[0]!, port: ports[0]!.port! };
  const names = (ports.length > 0 ? ports : all).flatMap((capture) => (capture.port ? capture.name : []));
  const cause = !named ? "is not a source" : ports.length > 0 ? "is several ports" : "has no serial port";
  const mend = names.length > 0 ? suggest(String(name), names) : "The agent has no serial port at present.";
  throw new LogferryError("NOT_A_PORT", `"${String(name)}" ${cause}. ${mend}`);
}

function closingOf(socket: Socket): AbortSignal {
  const closed = new AbortController();
  socket.once("close", () => closed.abort());
  if (socket.destroyed) closed.abort();
  return closed.signal;
}

/** The borrower sends a byte when its command has ended, and is hung up on once the port has been taken back. */
async function lend(capture: Capture, port: SharedPort, socket: Socket): Promise<{ path: string }> {
  const hasEnded = new Promise<boolean>((resolve) => {
    socket.once("data", () => resolve(true)).once("close", () => resolve(false));
    if (socket.destroyed) resolve(false);
  });
  const loan = await port.lend();
  const { url } = readPortUrl(loan.path);
  const holders = (): number[] =>
    url ? findConnections(url.port) : findHolders([loan.path])[0]!.map(({ pid }) => pid);
  const bystanders = holders();
  const takeBack = async (): Promise<void> => {
    const { clock } = capture;
    // Two readers would each get half of the bytes, and spoil a flash that is still going on.
    const giveUpAt = (await hasEnded) ? 0 : clock.monotonic() + ORPHAN_MS.most;
    while (clock.monotonic() < giveUpAt && holders().some((holder) => !bystanders.includes(holder)))
      await sleep(clock, ORPHAN_MS.look);
    await loan.end();
    socket.end();
  };
  void takeBack();
  return { path: loan.path };
}

function attachConsole(capture: Capture, port: SharedPort, socket: Socket): object {
  const closed = closingOf(socket);
  const tell = (news: string): void => void socket.write(`\r\n[logferry: ${news}]\r\n`);
  let missedBytes = 0;
  let isDeaf = false;
  // The port's bytes must not get ahead of the reply.
  let isAnswered = false;
  setImmediate(() => (isAnswered = true));
  const stopListening = port.listen((bytes) => {
    if (!isAnswered) return;
    if (socket.writableLength > MAX_UNREAD_BYTES) missedBytes += bytes.length;
    else socket.write(Buffer.from(bytes));
  });
  const hangUp = (): void => void socket.end();
  const detach = (): void => {
    stopListening();
    capture.stopping.removeEventListener("abort", hangUp);
  };
  capture.stopping.addEventListener("abort", hangUp);
  closed.addEventListener("abort", detach);
  if (closed.aborted) detach();
  socket.on("drain", () => {
    if (missedBytes > 0) tell(`${missedBytes} bytes not shown here, as this terminal fell behind`);
    missedBytes = 0;
  });
  socket.on("data", (typed) => {
    socket.pause();
    void port.write(typed, closed).then((isSent) => {
      if (!isSent && !isDeaf) tell(`not sent: the port is ${capture.status().state === "lent" ? "lent" : "not open"}`);
      isDeaf = !isSent;
      socket.resume();
    });
  });
  return { name: capture.name, ...capture.status() };
}

export function portCommands(captures: ReadonlyMap<string, Capture>): [string, ControlHandler][] {
  return Object.entries({ lend, console: attachConsole }).map(([command, serve]) => [
    command,
    (request, socket) => {
      const { capture, port } = findPort(captures, request.source);
      return serve(capture, port, socket);
    },
  ]);
}
