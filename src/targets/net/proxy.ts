/** Which HTTP proxy a connection goes through, by the conventions of curl, and the tunnel through it. */
import { once } from "node:events";
import { BlockList, isIP, type Socket } from "node:net";
import { formatAddress, type Address } from "../../config/options.js";
import { basicAuthorization, credentialsOf } from "./options.js";

type Environment = Readonly<Record<string, string | undefined>>;

const MAX_REPLY_BYTES = 16 * 1024;

function isInSubnet(host: string, subnet: string, bits: number): boolean {
  const version = isIP(host);
  if (version === 0 || isIP(subnet) !== version || !(bits <= (version === 4 ? 32 : 128))) return false;
  const family = version === 4 ? "ipv4" : "ipv6";
  const list = new BlockList();
  list.addSubnet(subnet, bits, family);
  return list.check(host, family);
}

function isExempt({ host, port }: Address, entry: string): boolean {
  if (entry === "*") return true;
  const [subnet = "", bits] = entry.split("/");
  if (bits) return isInSubnet(host, subnet, Number(bits));
  const [, written = entry, onlyPort] = isIP(entry) ? [] : (/^\[?(.*?)\]?(?::(\d+))?$/.exec(entry) ?? []);
  const name = written.replace(/^\*?\./, "");
  if (onlyPort && Number(onlyPort) !== port) return false;
  return host === name || (!isIP(host) && host.endsWith(`.${name}`));
}

/** Plain HTTP follows HTTP_PROXY. Whatever needs a tunnel follows HTTPS_PROXY. */
export function findProxy(
  configured: URL | "none" | undefined,
  peer: Address,
  isPlainHttp: boolean,
  environment: Environment,
): URL | undefined {
  if (configured) return configured === "none" ? undefined : configured;
  const read = (name: string): string => environment[name.toLowerCase()] || environment[name] || "";
  const variable = isPlainHttp ? "HTTP_PROXY" : "HTTPS_PROXY";
  const written = read(variable) || read("ALL_PROXY");
  const exempt =
    read("NO_PROXY")
      .toLowerCase()
      .match(/[^\s,]+/g) ?? [];
  if (!written || exempt.some((entry) => isExempt({ ...peer, host: peer.host.toLowerCase() }, entry))) return undefined;
  const full = written.includes("://") ? written : `http://${written}`;
  if (/^https?:/i.test(full) && URL.canParse(full)) return new URL(full);
  throw new Error(
    `${read(variable) ? variable : "ALL_PROXY"} is not an HTTP proxy. Write it like http://proxy:3128, or give the target \`proxy: none\``,
  );
}

export function proxyHeaders(proxy: URL): Record<string, string> {
  const { username, password } = credentialsOf(proxy);
  return username ? { "proxy-authorization": basicAuthorization(username, password) } : {};
}

/** Resolves with the socket paused, and what the server has already said put back into it. */
export async function openTunnel(socket: Socket, proxy: URL, peer: Address, signal: AbortSignal): Promise<void> {
  const place = formatAddress(peer);
  const headers = Object.entries({ host: place, ...proxyHeaders(proxy) }).map(
    ([name, value]) => `${name}: ${value}\r\n`,
  );
  socket.write(`CONNECT ${place} HTTP/1.1\r\n${headers.join("")}\r\n`);
  let reply = Buffer.alloc(0);
  while (!reply.includes("\r\n\r\n") && reply.length < MAX_REPLY_BYTES) {
    await once(socket, "readable", { signal });
    const chunk = socket.read() as Buffer | null;
    if (!chunk) break;
    reply = Buffer.concat([reply, chunk]);
  }
  const end = reply.indexOf("\r\n\r\n");
  const status = end < 0 ? undefined : /^HTTP\/1\.\d (\d{3})/.exec(reply.toString("latin1"))?.[1];
  if (!status?.startsWith("2")) {
    const mend = status === "407" ? "Check the user and password in the proxy's URL" : "Check the proxy, or NO_PROXY";
    throw new Error(
      `proxy ${proxy.host} opens no tunnel to ${place} (${status ? `HTTP ${status}` : "no HTTP answer"}). ${mend}`,
    );
  }
  if (reply.length > end + 4) socket.unshift(reply.subarray(end + 4));
}
