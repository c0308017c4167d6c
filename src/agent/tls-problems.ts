/** Finds `tls` keys that have no effect. Whoever wrote one believes in a protection that is not there. */
import type { KeyPath, Problem } from "../config/document.js";
import { findWord, memberNamed } from "../config/suggest.js";
import type { TlsOptions } from "../config/tls.js";

/** The options that decide on TLS, of whichever target has them. */
interface Connection {
  url?: URL | URL[];
  protocol?: string;
  starttls?: string;
  handshake_first?: boolean;
  tls?: TlsOptions;
}

function whyAlwaysTls({ url = [], protocol, starttls, handshake_first }: Connection): string | undefined {
  const urls = [url].flat();
  const secure = urls.find(({ protocol }) => /^(https|mqtts|smtps|tls):$/.test(protocol));
  if (secure) return `the url's ${secure.protocol}//`;
  if (/^(require|verify)/.test(urls[0]?.searchParams.get("sslmode") ?? "")) return "the url's sslmode";
  if (protocol === "tls") return "protocol: tls";
  if (handshake_first) return "handshake_first";
  return starttls === "required" ? "starttls: required" : undefined;
}

function whyNeverTls({ url, starttls }: Connection): string | undefined {
  if (!(url instanceof URL)) return undefined;
  if (url.protocol === "http:") return "beside an http:// url, so all goes in the clear. Use https://";
  if (url.protocol === "smtp:" && starttls === "never")
    return "beside starttls: never, so all goes in the clear. Use smtps:// or starttls: required";
  const isUnixSocket = url.protocol.startsWith("postgres") && url.searchParams.get("host")?.startsWith("/");
  return isUnixSocket ? "on a Unix socket. Name a host in the url" : undefined;
}

/** `written` is the section as the file has it, since `tls: false` is read as no `tls` at all. */
export function findTlsProblems(at: KeyPath, connection: Connection, written: unknown): Problem[] {
  const problems: Problem[] = [];
  const add = (path: KeyPath, why: string): void =>
    void problems.push({ path: [...at, ...path], message: `has no effect ${why}.`, isTolerated: true });
  const { tls } = connection;
  const [always, never] = [whyAlwaysTls(connection), whyNeverTls(connection)];
  const writtenTls = memberNamed(written, "tls");
  if (always && (writtenTls === false || (typeof writtenTls === "string" && findWord(writtenTls, ["false"]))))
    add(["tls"], `as false, since ${always} turns TLS on. Change that, or remove tls`);
  if (tls && never) add(["tls"], `${never}, or remove tls`);
  if (tls?.ca && !tls.verify) add(["tls", "ca"], "beside verify: false, which trusts any server. Remove one of them");
  if (tls?.passphrase && !tls.key) add(["tls", "passphrase"], "without a key. Add cert and key, or remove it");
  return problems;
}

export function findApiTlsProblems(sections: object | undefined, written: unknown): Problem[] {
  const { api } = (sections ?? {}) as { api?: { listen?: object; tls?: object; mqtt?: Connection } };
  if (!api?.mqtt) return [];
  const problems = findTlsProblems(["api", "mqtt"], api.mqtt, memberNamed(written, "mqtt"));
  const message = "has no effect without api.listen. Add that, or put the broker's settings under api.mqtt.tls.";
  return api.tls && !api.listen ? [...problems, { path: ["api", "tls"], message, isTolerated: true }] : problems;
}
