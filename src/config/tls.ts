/** The `tls` section of everything that connects to a server. */
import type { ConnectionOptions } from "node:tls";
import * as z from "zod";
import { commaList, flag, optional, orDefault, path, refuse, scalar, section, text } from "./options.js";
import { readSecret, readSecretFile, secret, type Secret } from "./secret.js";
import { findWord } from "./suggest.js";

export interface TlsOptions {
  ca?: string;
  cert?: string;
  key?: string;
  passphrase?: Secret;
  server_name?: string;
  alpn?: string[];
  verify: boolean;
}

export const DEFAULT_TLS: TlsOptions = { verify: true };

function readProtocolName(name: string): string {
  return /^[!-~]{1,255}$/.test(name) ? name : refuse("is not an ALPN name. Write it like x-amzn-mqtt-ca.");
}

/** Gives undefined when left out or `false`. `true` means the defaults. */
export function tlsOption(): z.ZodOptional<z.ZodType<TlsOptions | undefined>> {
  const keys = section({
    ca: optional(path("A PEM file of the authorities to trust, in place of the usual ones.")),
    cert: optional(path("A PEM file with this gateway's certificate.")),
    key: optional(path("A PEM file with that certificate's key.")),
    passphrase: optional(secret("The key's passphrase.")),
    server_name: optional(text("The name to expect in the server's certificate, if not the one in the address.")),
    alpn: optional(commaList("The protocol names to offer by ALPN.", scalar("A name.", readProtocolName))),
    verify: orDefault(flag("Check the server's certificate."), true),
  }).refine((tls) => !tls.cert === !tls.key, "needs cert and key together. They may name the same file.");
  const readSwitch = (written: unknown): unknown => {
    const word = typeof written === "object" ? undefined : findWord(`${written as string}`, ["true", "false"]);
    return word === undefined ? written : word === "true" ? {} : undefined;
  };
  // The pipe keeps the section's own default from switching TLS on.
  const unlessAbsent = z.unknown().pipe(keys).optional();
  return z.preprocess((written) => readSwitch(written) ?? undefined, unlessAbsent).optional();
}

/** Reads the files that the section names. To connect, use `clientTlsOptions`, which adds the system's authorities. */
export function readTlsOptions(tls: TlsOptions = DEFAULT_TLS): ConnectionOptions {
  return {
    ca: tls.ca && readSecretFile(tls.ca),
    cert: tls.cert && readSecretFile(tls.cert),
    key: tls.key && readSecretFile(tls.key),
    passphrase: readSecret(tls.passphrase),
    rejectUnauthorized: tls.verify,
    ...(tls.server_name && { servername: tls.server_name }),
    ...(tls.alpn?.length && { ALPNProtocols: tls.alpn }),
  };
}
