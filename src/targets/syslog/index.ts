/** Syslog, RFC 5424 or 3164. Over RELP each message is acknowledged; over TCP and TLS only its bytes are. */
import { formatAddress } from "../../config/options.js";
import { defineTarget, type TargetContext } from "../../delivery/target.js";
import { Dialer } from "../net/dialer.js";
import { sendRecords, type Sender } from "../net/sender.js";
import { syslogOptions, type SyslogOptions } from "./options.js";

async function openSender(options: SyslogOptions, context: TargetContext): Promise<Sender> {
  const { clock } = context;
  const { address, protocol, tls } = options;
  if (protocol === "udp") return (await import("../net/datagram-sender.js")).createDatagramSender(address, clock);
  const dialer = new Dialer(options, clock);
  const secure = protocol === "tls" || tls !== undefined;
  // The start of a frame that never ends, after empty lines for a server that reads lines.
  const filler = Buffer.from(options.framing === "newline" ? "\n\n\n\n\n1000 " : "1000 ");
  return protocol === "relp"
    ? (await import("./relp.js")).createRelpSender(dialer, address, secure, options.window)
    : (await import("../net/stream-sender.js")).createStreamSender(dialer, address, context, { secure, filler });
}

export const syslogTarget = defineTarget({
  type: "syslog",
  get options() {
    return syslogOptions();
  },
  describe: ({ format, protocol, tls, address }) =>
    `send ${format} syslog by ${protocol}${tls && protocol !== "tls" ? " over TLS" : ""} to ${formatAddress(address)}`,
  async create(options, context) {
    const { createSyslogEncoder } = await import("./format.js");
    const encode = createSyslogEncoder(options);
    const sender = await openSender(options, context);
    return {
      ...sender,
      write: (records, signal, acknowledge) => sendRecords(sender, records, records.map(encode), signal, acknowledge),
    };
  },
});
