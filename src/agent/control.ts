/**
 * The socket through which commands on the gateway talk to the running agent: one line of JSON each way.
 * Whoever may open it may do anything with the agent, so its folder is for the agent's user and group alone.
 */
import { once } from "node:events";
import { chmodSync, closeSync, openSync, rmSync } from "node:fs";
import { connect, createServer, type Socket } from "node:net";
import { join } from "node:path";
import { errorCode, errorMessage, LogferryError } from "../platform/errors.js";
import { listen, MAX_SOCKET_PATH_BYTES } from "../platform/listen.js";
import { parseJsonObject } from "../record/from-json.js";
import type { Properties } from "../record/record.js";

/** Gives the answer. The socket stays open until the command closes it, so a handler may go on using it. */
export type ControlHandler = (request: Properties, socket: Socket) => unknown;

export const SOCKET_NAME = "control.sock";
const MAX_LINE_BYTES = 4 * 1024 * 1024;
const MAX_CONNECTIONS = 64;
const ANSWER_TIMEOUT_MS = 30_000;

/** A path too long for a socket's address is reached through a descriptor of its folder. */
async function withSocketPath<T>(folder: string, use: (path: string) => Promise<T>): Promise<T> {
  const path = join(folder, SOCKET_NAME);
  if (Buffer.byteLength(path) <= MAX_SOCKET_PATH_BYTES) return use(path);
  const fd = openSync(folder, "r");
  return use(`/proc/self/fd/${fd}/${SOCKET_NAME}`).finally(() => closeSync(fd));
}

/** Leaves the socket paused, with whatever followed the line still in it. */
function readJsonLine(socket: Socket): Promise<Properties | undefined> {
  return new Promise((resolve) => {
    let bytes = Buffer.alloc(0);
    const onData = (chunk: Buffer): void => {
      bytes = Buffer.concat([bytes, chunk]);
      const end = bytes.indexOf("\n");
      if (end < 0) return void (bytes.length > MAX_LINE_BYTES && socket.destroy());
      socket
        .off("data", onData)
        .pause()
        .unshift(bytes.subarray(end + 1));
      resolve(parseJsonObject(bytes.toString("utf8", 0, end)));
    };
    socket.on("data", onData).once("close", () => resolve(undefined));
  });
}

export async function serveControl(
  folder: string,
  handlers: ReadonlyMap<string, ControlHandler>,
): Promise<() => Promise<void>> {
  const sockets = new Set<Socket>();
  const answer = async (socket: Socket): Promise<unknown> => {
    const request = await readJsonLine(socket);
    const handler = handlers.get(String(request?.command));
    if (!request || !handler)
      throw new Error("the agent does not know this command. Restart it, so that both are of one version.");
    return handler(request, socket);
  };
  const server = createServer((socket) => {
    sockets.add(socket.on("error", () => {}).on("close", () => sockets.delete(socket)));
    void answer(socket)
      .then(
        (result) => ({ result }),
        (error) => ({ error: errorMessage(error) }),
      )
      .then((reply) => socket.resume().write(`${JSON.stringify(reply)}\n`));
  });
  server.maxConnections = MAX_CONNECTIONS;
  const path = join(folder, SOCKET_NAME);
  rmSync(path, { force: true });
  await withSocketPath(folder, (reachable) => listen(server, { path: reachable }));
  server.on("error", () => {});
  chmodSync(path, 0o660);
  return async () => {
    for (const socket of sockets) socket.destroy();
    await new Promise((resolve) => server.close(resolve));
    rmSync(path, { force: true });
  };
}

/** Sends a request and leaves the connection open. Undefined when no agent is running. */
export async function connectToAgent<T>(
  folder: string,
  request: Properties & { command: string },
): Promise<{ result: T; socket: Socket } | undefined> {
  let socket: Socket;
  try {
    socket = await withSocketPath(folder, async (path) => {
      const connecting = connect(path);
      await once(connecting, "connect");
      return connecting;
    });
  } catch (error) {
    if (["ENOENT", "ENOTDIR", "ECONNREFUSED"].includes(errorCode(error) ?? "")) return undefined;
    throw new LogferryError(
      "AGENT_UNREACHABLE",
      `cannot reach the agent in ${folder}: ${errorMessage(error)}. Run this as root, or as a user in the agent's group.`,
    );
  }
  socket.on("error", () => {}).setTimeout(ANSWER_TIMEOUT_MS, () => socket.destroy());
  socket.write(`${JSON.stringify(request)}\n`);
  const reply = await readJsonLine(socket);
  if (reply && reply.error === undefined) return { result: reply.result as T, socket: socket.setTimeout(0) };
  socket.destroy();
  throw new Error(
    typeof reply?.error === "string" ? reply.error : "the agent did not answer. Look at its own output for the cause.",
  );
}

/** Undefined when no agent is running. */
export async function askAgent<T>(folder: string, request: Properties & { command: string }): Promise<T | undefined> {
  const answer = await connectToAgent<T>(folder, request);
  answer?.socket.destroy();
  return answer?.result;
}
