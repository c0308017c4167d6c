import { execSource } from "./exec.js";
import { fileSource } from "./file/index.js";
import { httpSource } from "./http/index.js";
import { kmsgSource } from "./kmsg/index.js";
import { serialSource } from "./serial/index.js";
import type { SourceDefinition } from "./source.js";
import { stdinSource } from "./stdin.js";
import { tcpSource } from "./tcp.js";
import { udpSource } from "./udp.js";
import { unixSource } from "./unix.js";

export const SOURCE_TYPES: readonly SourceDefinition[] = [
  serialSource,
  unixSource,
  tcpSource,
  udpSource,
  httpSource,
  fileSource,
  execSource,
  kmsgSource,
  stdinSource,
];
