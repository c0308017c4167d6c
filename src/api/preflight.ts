/** What on this machine would stop the API from starting. */
import { createPublicKey, X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { createSecureContext } from "node:tls";
import type { Problem } from "../config/document.js";
import { errorMessage } from "../platform/errors.js";
import { preflightTcp } from "../sources/listening.js";
import type { ApiOptions } from "./options.js";
import { readTlsFiles } from "./tls-files.js";

export async function findProblems({ listen, tls, jwt, mqtt }: ApiOptions): Promise<Problem[]> {
  const problems = listen ? await preflightTcp({ listen }) : [];
  const attempt = (path: string[], file: string | undefined, use: (pem: Buffer) => unknown, mend: string): void => {
    try {
      if (file !== undefined) use(readFileSync(file));
    } catch (error) {
      problems.push({ path, message: `cannot be used: ${errorMessage(error)}. ${mend}` });
    }
  };
  const authority = (path: string[], file: string | undefined): void =>
    attempt(path, file, (pem) => new X509Certificate(pem), "Name a PEM file of certificates.");
  const pair = (path: string[], { cert, key }: { cert?: string; key?: string } = {}): void =>
    attempt(path, cert, () => createSecureContext(readTlsFiles({ cert, key })), "Name a PEM certificate and its key.");
  pair(["tls"], tls);
  authority(["tls", "client_ca"], tls?.client_ca);
  pair(["mqtt", "tls"], mqtt?.tls);
  authority(["mqtt", "tls", "ca"], mqtt?.tls.ca);
  attempt(["jwt", "public_key"], jwt?.public_key, createPublicKey, "Name a PEM file with a public key.");
  return problems;
}
