/** What on this machine would stop the API from starting. */
import { createPublicKey, X509Certificate } from "node:crypto";
import { createSecureContext } from "node:tls";
import type { KeyPath, Problem } from "../config/document.js";
import { readSecret, readSecretFile } from "../config/secret.js";
import { readTlsOptions } from "../config/tls.js";
import { errorMessage, LogferryError } from "../platform/errors.js";
import { preflightTcp } from "../sources/listening.js";
import type { ApiOptions } from "./options.js";

export async function findProblems({ listen, tokens, tls, jwt, mqtt }: ApiOptions): Promise<Problem[]> {
  const problems = listen ? await preflightTcp({ listen }) : [];
  const attempt = <T>(path: KeyPath, value: T | undefined, use: (value: T) => unknown, wanted = "a file"): void => {
    try {
      if (value !== undefined) use(value);
    } catch (error) {
      const message =
        error instanceof LogferryError
          ? `${error.message}.`
          : `cannot be used: ${errorMessage(error)}. Name ${wanted}.`;
      problems.push({ path, message });
    }
  };
  const pair = "a PEM certificate and its key";
  tokens.forEach(({ token }, index) => attempt(["tokens", index, "token"], token, readSecret));
  attempt(["tls"], tls, ({ cert, key }) => createSecureContext(readTlsOptions({ cert, key, verify: true })), pair);
  attempt(
    ["tls", "client_ca"],
    tls?.client_ca,
    (file) => new X509Certificate(readSecretFile(file)),
    "a PEM certificate",
  );
  attempt(["jwt", "secret"], jwt?.secret, readSecret);
  attempt(["jwt", "public_key"], jwt?.public_key, (file) => createPublicKey(readSecretFile(file)), "a PEM public key");
  attempt(["mqtt", "password"], mqtt?.password, readSecret);
  attempt(["mqtt", "tls"], mqtt?.tls, (options) => createSecureContext(readTlsOptions(options)), pair);
  return problems;
}
