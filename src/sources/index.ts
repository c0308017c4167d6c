import { httpSource } from "./http.js";
import { serialSource } from "./serial.js";
import type { SourceDefinition } from "./source.js";
import { tcpSource } from "./tcp.js";
import { udpSource } from "./udp.js";
import { unixSource } from "./unix.js";

export const SOURCE_TYPES: readonly SourceDefinition[] = [serialSource, unixSource, tcpSource, udpSource, httpSource];
