/** Says who an HTTP request comes from. No answer or diagnostic repeats a token. */
import { readSecret, type Secret } from "../config/secret.js";
import type { Clock } from "../platform/clock.js";
import { digestOf, isSameSecret } from "../platform/same-secret.js";
import { Refusal, type Grant } from "./context.js";
import { FailedLogins } from "./failed-logins.js";
import { hasAuth, type ApiOptions } from "./options.js";

type Authenticate = (authorization: string | undefined, address: string) => Promise<Grant>;

/** A file is read each time, so changing or removing it revokes the token at once. */
function isToken(known: Secret, token: string): boolean {
  try {
    return isSameSecret(readSecret(known), token);
  } catch {
    return false;
  }
}

function unauthorized(code: string, message: string): Refusal {
  return new Refusal(401, code, message, { "www-authenticate": 'Bearer realm="logferry"' });
}

export async function createAuthenticator(options: ApiOptions, clock: Clock): Promise<Authenticate> {
  if (!hasAuth(options)) return () => Promise.resolve({ role: "admin" });
  const { tokens } = options;
  const verifyJwt = options.jwt && (await import("./jwt.js")).createJwtVerifier(options.jwt, clock);
  const takesTokens = tokens.length > 0 || verifyJwt !== undefined;
  // The handshake has already turned away whoever has no certificate from `client_ca`.
  const certificateRole = options.tls?.client_role ?? (takesTokens ? undefined : "read");
  const failures = new FailedLogins(clock);

  return async (authorization, address) => {
    const token = /^Bearer +(\S+)$/i.exec(authorization ?? "")?.[1];
    if (certificateRole && (token === undefined || !takesTokens)) return { role: certificateRole };
    if (token === undefined) throw unauthorized("NO_TOKEN", "a token is needed. Send Authorization: Bearer TOKEN.");
    failures.refuseIfOverLimit(address);
    // All are compared, so the time taken does not say which one matched.
    const [match] = tokens.filter((known) => isToken(known.token, token));
    if (match) return { role: match.role };
    const verdict = verifyJwt && (await verifyJwt(token));
    // Guesses that were sent side by side all passed the first check.
    failures.refuseIfOverLimit(address);
    if (typeof verdict === "object") return verdict;
    if (verdict === undefined) failures.add(address, digestOf(token).toString("base64"));
    throw unauthorized(
      "BAD_TOKEN",
      verdict ?? "the token is not known here. Check it against the gateway's api section.",
    );
  };
}
