/** Reads lines from TCP connections. While the journal is busy it stops reading, and the sender waits. */
import { formatAddress, orDefault } from "../config/options.js";
import { connectionOptions, serveStreams } from "./connections.js";
import { listenOptions, peerFlag, preflightTcp } from "./listening.js";
import { defineSource } from "./source.js";

export const tcpSource = defineSource({
  type: "tcp",
  options: { ...listenOptions, ...connectionOptions, peer: orDefault(peerFlag, false) },
  describe: (options) => `listen on TCP ${formatAddress(options.listen)}`,
  preflight: preflightTcp,
  start: (options, context) => serveStreams(options.listen, options, context),
});
