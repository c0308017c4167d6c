/** A client of RELP. Several messages may be unanswered at once; each counts when it has its 200. */
import { formatAddress, type Address } from "../../config/options.js";
import type { Dialer } from "../net/dialer.js";
import { Link } from "../net/link.js";
import { excerpt, Replies, type ParseReply } from "../net/replies.js";
import type { Sender } from "../net/sender.js";
import { asUnanswered, sendInWindow, type Answer, type Channel } from "../net/window.js";

interface Frame {
  number: number;
  command: string;
  data: string;
}

const LAST_NUMBER = 999_999_999;
const LONGEST_HEADER_BYTES = 53;
const OFFERS = Buffer.from("relp_version=0\nrelp_software=logferry\ncommands=syslog");
const LINE_FEED = Buffer.from("\n");
const NOT_RELP = "it does not speak RELP. Check the port, and whether it wants TLS";

const parseFrame: ParseReply<Frame> = (bytes) => {
  const start = bytes.toString("latin1", 0, LONGEST_HEADER_BYTES);
  const header = /^(\d{1,9}) ([a-zA-Z]{1,32}) (\d{1,9})(?=[ \n])/.exec(start);
  if (!header && start.length < LONGEST_HEADER_BYTES && /^\d[\w ]*$/.test(start)) return undefined;
  if (!header) throw new Error(NOT_RELP);
  const dataBytes = Number(header[3]);
  const end = header[0].length + (dataBytes && dataBytes + 1);
  if (bytes.length <= end) return undefined;
  if (bytes[end] !== LINE_FEED[0]) throw new Error(NOT_RELP);
  return {
    reply: { number: Number(header[1]), command: header[2]!, data: bytes.toString("utf8", end - dataBytes, end) },
    length: end + 1,
  };
};

export function createRelpSender(dialer: Dialer, peer: Address, secure: boolean, window: number): Sender {
  const fault = (text: string): Error => new Error(`${formatAddress(peer)}: ${text}`);

  const link = new Link(dialer, async (signal) => {
    const socket = await dialer.connect(peer, secure, signal);
    let hasSaidFarewell = false;
    const isFarewell = ({ command }: Frame): boolean => {
      if ((hasSaidFarewell ||= command === "serverclose")) socket.destroy();
      return hasSaidFarewell;
    };
    const replies = new Replies(socket, dialer, peer, parseFrame, isFarewell);
    let number = 0;
    const ask = (command: string, data: Buffer = Buffer.alloc(0)): number => {
      number = (number % LAST_NUMBER) + 1;
      // Frames that are asked for in one go share their packets.
      socket.cork();
      process.nextTick(() => socket.uncork());
      socket.write(
        Buffer.concat([
          Buffer.from(`${number} ${command} ${data.length}${data.length > 0 ? " " : ""}`),
          data,
          LINE_FEED,
        ]),
      );
      return number;
    };
    const nextAnswer = async (): Promise<Answer & Frame> => {
      const frame = await replies.next();
      if (frame.command !== "rsp") throw fault(`it said "${frame.command} ${excerpt(frame.data)}"`);
      return /^200\b/.test(frame.data) ? frame : { ...frame, failure: fault(`it answered "${excerpt(frame.data)}"`) };
    };
    ask("open", OFFERS);
    const { failure, data } = await nextAnswer().catch((cause: Error) => {
      const mend = !secure && !cause.message.includes("TLS") ? ". Check the port, and whether it wants TLS" : "";
      throw new Error(cause.message + mend, { cause });
    });
    if (failure) throw failure;
    if (!/^commands=(.*,)?syslog\b/m.test(data)) throw fault("it does not offer RELP's syslog command");
    const channel: Channel<Buffer> = {
      window,
      send: (message) => ask("syslog", message),
      // librelp hangs up on a message above its limit, with the same farewell as at its shutdown. A link says none.
      nextAnswer: () =>
        nextAnswer().catch((error: Error) => Promise.reject(hasSaidFarewell ? asUnanswered(error) : error)),
    };
    return { socket, channel, leave: () => void ask("close") };
  });

  return {
    ...link.lifecycle,
    storesElsewhere: true,
    send: (messages, signal, receipts) =>
      link.use(signal, ({ channel }) => sendInWindow(channel, messages, (index) => receipts.confirm(index))),
    probe: (signal) => link.use(signal, () => "opens a RELP session"),
  };
}
