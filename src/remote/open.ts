/** From `--url` and its companions to a link. */
import { UsageError } from "../platform/errors.js";
import type { Credentials, Link } from "./link.js";

export interface RemoteOptions {
  url?: string[];
  token?: string;
  ca?: string;
  cert?: string;
  key?: string;
}

/** The text is never repeated in the error: it can hold a password. */
export function parseUrl(written: string): URL {
  const text = written.includes("://") ? written : `http://${written}`;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.host && /^(http|mqtt)s?:$/.test(url.protocol)) return url;
  throw new UsageError("BAD_OPTION", "--url: is not a URL. Write it like https://gw-17:7320 or mqtts://broker/gw-17.");
}

export function isBrokerAlone(url: URL): boolean {
  return url.protocol.startsWith("mqtt") && url.pathname.length <= 1;
}

export function credentialsOf({ token, ca, cert, key }: RemoteOptions): Credentials {
  if (key && !cert) throw new UsageError("BAD_OPTION", "--key: needs --cert. Give both.");
  return {
    token: (token ?? process.env.LOGFERRY_TOKEN)?.trim() || undefined,
    tls: { ca, cert, key: key ?? cert, verify: true },
  };
}

export async function openLink(url: URL, options: RemoteOptions): Promise<Link> {
  if ((options.ca ?? options.cert) && !url.protocol.endsWith("s:"))
    console.error(
      `warning: --ca and --cert have no effect on ${url.protocol}//${url.host}, so all goes in the clear. Use ${url.protocol.replace(":", "s:")}//.`,
    );
  return url.protocol.startsWith("mqtt")
    ? (await import("./mqtt-link.js")).openMqttLink(url, credentialsOf(options))
    : (await import("./http-link.js")).openHttpLink(url, credentialsOf(options));
}
