/** Any layout over TCP or UDP, with the options of NLog's Network target. Only TCP itself acknowledges anything. */
import { gzipSync } from "node:zlib";
import * as z from "zod";
import { lazy } from "../config/lazy.js";
import { choice, flag, integer, optional, orDefault, publicUrl, size, url, type Values } from "../config/options.js";
import { defineTarget, type TargetContext } from "../delivery/target.js";
import { DEFAULT_LAYOUT, layoutOption } from "../layout/structured/option.js";
import type { LogRecord } from "../record/record.js";
import { Dialer } from "./net/dialer.js";
import { addressOf, connectionOptions } from "./net/options.js";
import { sendRecords, splitUtf8, type Sender } from "./net/sender.js";
import { ENCODINGS, LINE_ENDINGS } from "./text-encoding.js";

const MAX_DATAGRAM_BYTES = 65_507;

const networkOptions = lazy(() => ({
  address: url("The receiver, like tcp://viewer:4505.", ["tcp", "tcp4", "tcp6", "udp", "udp4", "udp6"]).refine(
    (address) => address.port !== "",
    "has no port. Write it like tcp://viewer:4505.",
  ),
  layout: orDefault(layoutOption("What is sent for a record."), DEFAULT_LAYOUT),
  new_line: optional(flag("End each record with line_ending.")),
  // YAML reads NLog's word for a NUL byte as no value.
  line_ending: z
    .preprocess(
      (value) => (value === null ? "null" : value),
      optional(choice("What ends a record. Setting it turns new_line on.", ["crlf", "lf", "cr", "null", "none"])),
    )
    .optional(),
  encoding: orDefault(
    choice("The character encoding.", ["utf-8", "utf-16", "utf-16le", "utf-16be", "latin1", "iso-8859-1", "ascii"]),
    "utf-8",
  ),
  max_message_size: orDefault(size("The size above which on_overflow applies.", "16B"), 65_000),
  on_overflow: orDefault(choice("What happens to a larger message.", ["split", "discard", "error"]), "split"),
  keep_connection: orDefault(flag("Keep the connection between batches."), true),
  keep_alive_time_seconds: optional(integer("The idle time before a TCP keep-alive probe. 0 for none.", 0, 32_767)),
  compress: orDefault(choice("How each message is compressed.", ["none", "gzip"]), "none"),
  compress_min_bytes: orDefault(size("Only larger messages are compressed.", "0B"), 0),
  ...connectionOptions,
}));

type NetworkOptions = Values<ReturnType<typeof networkOptions>>;

function endingOf({ new_line, line_ending }: NetworkOptions): string {
  return (new_line ?? line_ending) ? LINE_ENDINGS[line_ending ?? "crlf"] : "";
}

async function openSender(options: NetworkOptions, context: TargetContext): Promise<Sender> {
  const { clock } = context;
  const { address, keep_alive_time_seconds: seconds, keep_connection: keepConnection } = options;
  const peer = addressOf(address, 0);
  const family = Number(/\d/.exec(address.protocol)?.[0] ?? 0);
  if (address.protocol.startsWith("udp"))
    return (await import("./net/datagram-sender.js")).createDatagramSender(peer, clock, family);
  const dialer = new Dialer({ ...options, family, keepAliveMs: seconds && seconds * 1000 }, clock);
  return (await import("./net/stream-sender.js")).createStreamSender(dialer, peer, context, {
    secure: options.tls !== undefined,
    keepConnection,
    filler: ENCODINGS[options.encoding].encode((endingOf(options) || "\n").repeat(5) + " "),
  });
}

export const networkTarget = defineTarget({
  type: "network",
  get options() {
    return networkOptions();
  },
  describe: ({ address, tls }) => `send to ${publicUrl(address)}${tls ? " over TLS" : ""}`,
  async create(options, context) {
    const sender = await openSender(options, context);
    const isUdp = options.address.protocol.startsWith("udp");
    const maxBytes = Math.min(options.max_message_size, isUdp ? MAX_DATAGRAM_BYTES : Infinity);
    const ending = endingOf(options);
    const encode = (record: LogRecord): Buffer => {
      const bytes = ENCODINGS[options.encoding].encode(options.layout.render(record) + ending);
      return options.compress === "gzip" && bytes.length > options.compress_min_bytes ? gzipSync(bytes) : bytes;
    };
    const partsOf = (record: LogRecord): Buffer[] => {
      const message = encode(record);
      if (options.on_overflow === "split") return isUdp ? splitUtf8(message, maxBytes) : [message];
      // A gap always goes, or it would be lost in its turn.
      return message.length <= maxBytes || record.event === "gap" ? [message] : [];
    };
    return {
      ...sender,
      async write(records, signal, acknowledge) {
        const parts = records.map(partsOf);
        await sendRecords(sender, records, parts, signal, acknowledge);
        const rejected = parts.filter(({ length }) => length === 0).length;
        return rejected > 0 ? { rejected, reason: "larger than max_message_size" } : undefined;
      },
    };
  },
});
