/** The settings for connecting by TLS. Load it only for that: Node's TLS and the authorities take megabytes. */
import { createSecureContext, rootCertificates, type ConnectionOptions, type SecureContext } from "node:tls";
import { findAuthorities } from "../platform/authorities.js";
import { DEFAULT_TLS, readTlsOptions, type TlsOptions } from "./tls.js";

/** Parsing some 150 authorities is too slow to repeat for each connection on a small board. */
const contexts = new WeakMap<TlsOptions, { madeOf: string; context: SecureContext }>();

/** Most authorities are in Node, in the bundle and in the folder, each with its own line length. */
function withoutRepeats(certificates: readonly string[]): string[] {
  return [...new Map(certificates.map((pem) => [pem.replace(/\s/g, ""), pem])).values()];
}

/** For `tls.connect` and the libraries built on it. Call it for each connection, so that renewed files are picked up. */
export function clientTlsOptions(tls: TlsOptions = DEFAULT_TLS): ConnectionOptions {
  const { ca, cert, key, passphrase, ...connection } = readTlsOptions(tls);
  const store = ca || !tls.verify ? undefined : findAuthorities(process.env);
  const madeOf = [store?.stamp, ca, cert, key, passphrase].join("\0");
  if (contexts.get(tls)?.madeOf !== madeOf) {
    const trusted = store ? withoutRepeats([...rootCertificates, ...store.read()]) : ca;
    contexts.set(tls, { madeOf, context: createSecureContext({ ca: trusted, cert, key, passphrase }) });
  }
  return { ...connection, secureContext: contexts.get(tls)!.context };
}
