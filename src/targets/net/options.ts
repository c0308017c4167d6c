/** The options that say how to reach a server, and how URLs are taken apart. */
import type { ZodType } from "zod";
import { optional, refuse, scalar, withoutBrackets, type Address, type Values } from "../../config/options.js";
import { readSecret, type Secret } from "../../config/secret.js";
import { tlsOption } from "../../config/tls.js";

function proxyOption(): ZodType<URL | "none"> {
  return scalar("An HTTP proxy, or none. By default the environment decides.", (value) => {
    if (/^(none|false)$/i.test(value)) return "none";
    return /^https?:\/\//i.test(value) && URL.canParse(value)
      ? new URL(value)
      : refuse("is not an HTTP proxy. Write it like http://proxy:3128, or write none.");
  });
}

export const connectionOptions = { tls: tlsOption(), proxy: optional(proxyOption()) };
export type ConnectionOptions = Values<typeof connectionOptions>;

export function addressOf(url: URL, defaultPort: number): Address {
  return { host: withoutBrackets(url.hostname), port: url.port ? Number(url.port) : defaultPort };
}

export function webAddressOf(url: URL): Address {
  return addressOf(url, url.protocol === "https:" ? 443 : 80);
}

export function credentialsOf(url: URL): { username?: string; password?: string } {
  const decode = (part: string): string | undefined => {
    try {
      return decodeURIComponent(part) || undefined;
    } catch {
      // A bare % in a password.
      return part;
    }
  };
  return { username: decode(url.username), password: decode(url.password) };
}

/** Each part of a login may stand in the URL or in a key of its own, which wins. */
export function loginOf(
  url: URL,
  keys: { username?: string; password?: Secret },
): { username?: string; password?: string } {
  const inUrl = credentialsOf(url);
  return { username: keys.username ?? inUrl.username, password: readSecret(keys.password) ?? inUrl.password };
}

export function basicAuthorization(username: string, password = ""): string {
  return `Basic ${Buffer.from(`${username}:${password}`).toString("base64")}`;
}

/** A URL that names only a server gets the protocol's usual path. */
export function withDefaultPath(url: URL, path: string): URL {
  const full = new URL(url);
  if (full.pathname === "/") full.pathname = path;
  return full;
}
