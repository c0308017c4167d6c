import { once } from "node:events";
import { accessSync, constants, existsSync, lstatSync, statSync } from "node:fs";
import { connect, createServer, type ListenOptions, type Server } from "node:net";
import { dirname } from "node:path";
import { errorCode, errorMessage } from "./errors.js";

/** The longest path that a Unix socket's address can hold. */
export const MAX_SOCKET_PATH_BYTES = 107;

export async function listen(server: Server, where: ListenOptions): Promise<void> {
  server.listen(where);
  await once(server, "listening");
}

/** The cause and the mend. */
export function explainListenError(error: unknown, where: string): string {
  const explanations: Record<string, string> = {
    EADDRINUSE: "the address is in use. Stop the program that holds it, or choose another port.",
    EACCES: "permission denied. Choose a port above 1023, or give logferry CAP_NET_BIND_SERVICE.",
    EADDRNOTAVAIL: "this machine has no such address. Use one of its own, or 0.0.0.0 for all.",
    ENOTFOUND: "the name is not known. Use an IP address.",
  };
  return `cannot listen on ${where}: ${explanations[errorCode(error) ?? ""] ?? `${errorMessage(error)}. Choose another address.`}`;
}

/** Listens for a moment. Gives the error if that fails. */
export async function tryListening(where: ListenOptions): Promise<unknown> {
  const server = createServer((socket) => socket.destroy());
  try {
    await listen(server, where);
  } catch (error) {
    return error;
  }
  await new Promise((resolve) => server.close(resolve));
  return undefined;
}

/** Why a folder could not be made or written, if that is so. Failing or read-only flash is no such reason. */
export function explainUnwritable(folder: string): string | undefined {
  let existing = folder;
  while (!existsSync(existing)) existing = dirname(existing);
  try {
    if (!statSync(existing).isDirectory()) return `cannot use ${folder}: ${existing} is a file. Choose another folder.`;
    if (/^\/(proc|sys)(\/|$)/.test(existing))
      return `cannot write ${folder}: ${existing} belongs to the kernel. Choose another folder.`;
    accessSync(existing, constants.W_OK | constants.X_OK);
  } catch (error) {
    if (errorCode(error) !== "EACCES" && errorCode(error) !== "EPERM") return undefined;
    return `cannot write ${existing}: permission denied. Give the folder to this user (chown), or choose another.`;
  }
  return undefined;
}

/** Why a Unix socket cannot be made at the path, if that is so. A stale socket is no reason: it may be replaced. */
export async function explainSocketPath(path: string): Promise<string | undefined> {
  if (Buffer.byteLength(path) > MAX_SOCKET_PATH_BYTES)
    return `${path} is too long for a socket. Use at most ${MAX_SOCKET_PATH_BYTES} bytes.`;
  const unwritable = explainUnwritable(dirname(path));
  const stats = unwritable ? undefined : lstatSync(path, { throwIfNoEntry: false });
  if (!stats) return unwritable;
  if (!stats.isSocket() && !stats.isSymbolicLink())
    return `${path} exists and is not a socket. Remove it, or choose another path.`;
  // A live datagram socket answers EPROTOTYPE. Only one that nobody has bound refuses.
  const probe = connect(path);
  const failure = await once(probe, "connect").then(() => undefined, errorCode);
  probe.destroy();
  if (failure === "EACCES")
    return `${path} belongs to another user, and may be in use. Remove it if it is not, or choose another path.`;
  if (failure !== "ECONNREFUSED" && failure !== "ENOENT")
    return `${path} is in use by another program. Stop that program, or choose another path.`;
  return stats.isSocket() ? undefined : `${path} is a link, not a socket. Remove it, or choose another path.`;
}
