/** The names that pyserial gives to ports across the network. No I/O. */
import { withoutBrackets, type Address } from "../../config/options.js";

export interface PortUrl extends Address {
  scheme: "socket" | "rfc2217";
  /** pyserial's `ign_set_control`, for a server that does not confirm flow control, DTR and RTS. */
  ignoresControlAnswers: boolean;
}

/** They are taken so that `lend` can hand them to a flasher. */
const PYSERIAL_OPTIONS = { socket: ["logging"], rfc2217: ["ign_set_control", "logging", "poll_modem", "timeout"] };

export function isUrl(path: string): boolean {
  return /^([a-z][a-z\d+.-]*:\/\/|socket:|rfc2217:)/i.test(path);
}

/** A problem never repeats the text, which could hold a password. */
export function readPortUrl(text: string): { url?: PortUrl; problem?: string } {
  const scheme = text.split(":")[0]!.toLowerCase();
  if (scheme !== "socket" && scheme !== "rfc2217")
    return { problem: "is a URL of an unknown kind. Write socket://host:port for plain TCP, or rfc2217://host:port." };
  const refuse = (cause: string): { problem: string } => ({
    problem: `${cause}. Write it like ${scheme}://192.168.1.20:2217 or ${scheme}://[fd00::20]:2217.`,
  });
  const parsed = URL.canParse(text) ? new URL(text) : undefined;
  if (!parsed || !/^([\w.-]+|\[.+\])$/.test(parsed.hostname) || !Number(parsed.port))
    return refuse("needs a host, and a port from 1 to 65535");
  if (parsed.username || parsed.password) return refuse("cannot hold a user or a password");
  if (parsed.pathname.length > 1 || parsed.hash) return refuse("cannot have a path after its port");
  const known = PYSERIAL_OPTIONS[scheme];
  if ([...parsed.searchParams.keys()].some((key) => !known.includes(key)))
    return { problem: `has an unknown option. After the ?, ${scheme}:// takes only ${known.join(", ")}.` };
  const ignoresControlAnswers = parsed.searchParams.has("ign_set_control");
  return { url: { scheme, host: withoutBrackets(parsed.hostname), port: Number(parsed.port), ignoresControlAnswers } };
}
