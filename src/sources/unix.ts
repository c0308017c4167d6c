/** Reads lines from a Unix stream socket. It replaces a stale socket file, but never a live one. */
import { mkdir, rm } from "node:fs/promises";
import { dirname } from "node:path";
import { path } from "../config/options.js";
import { LogferryError } from "../platform/errors.js";
import { explainSocketPath } from "../platform/listen.js";
import { connectionOptions, serveStreams } from "./connections.js";
import { defineSource } from "./source.js";

export const unixSource = defineSource({
  type: "unix",
  options: { path: path("The socket to create."), ...connectionOptions },
  describe: (options) => `listen on the socket ${options.path}`,
  async preflight(options) {
    const message = await explainSocketPath(options.path);
    return message ? [{ path: ["path"], message }] : [];
  },
  async start(options, context) {
    const problem = await explainSocketPath(options.path);
    if (problem) throw new LogferryError("SOCKET_IN_USE", problem);
    await mkdir(dirname(options.path), { recursive: true });
    await rm(options.path, { force: true });
    return serveStreams({ path: options.path }, options.max_connections, context);
  },
});
