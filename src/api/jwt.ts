/** Checks JWT bearer tokens. A token must be signed, must expire, and must name a role. */
import { createPublicKey } from "node:crypto";
import { errors, jwtVerify, type JWTPayload, type JWTVerifyGetKey } from "jose";
import { readSecret, readSecretFile } from "../config/secret.js";
import { isPlainlyUnset, type Clock } from "../platform/clock.js";
import { errorMessage } from "../platform/errors.js";
import { isObject } from "../record/from-json.js";
import { Refusal, type Grant } from "./context.js";
import { ROLES, type JwtOptions } from "./options.js";
import { createRemoteJWKSet } from "./published-keys.js";

const SHARED = ["HS256", "HS384", "HS512"];
const PUBLIC = [
  ...["RS", "PS", "ES"].flatMap((kind) => [256, 384, 512].map((bits) => kind + bits)),
  "EdDSA",
  "Ed25519",
];

/** How far the issuer's clock may be ahead of the gateway's. */
const SKEW_S = 60;
const EXPIRED = "the token has expired. Get a new one.";

function keysOf({ secret, public_key, jwks_url }: JwtOptions): JWTVerifyGetKey {
  if (secret !== undefined) return () => Buffer.from(readSecret(secret));
  if (!jwks_url) return () => createPublicKey(readSecretFile(public_key!));
  const published = createRemoteJWKSet(jwks_url);
  return (header, token) =>
    published(header, token).catch((error) => {
      if (error instanceof errors.JWKSNoMatchingKey || error instanceof errors.JWKSMultipleMatchingKeys) throw error;
      const cause = errorMessage((error as Error).cause ?? error).replaceAll(jwks_url.href, jwks_url.host);
      throw new Refusal(503, "JWKS_UNREACHABLE", `cannot fetch the issuer's keys: ${cause}. Check api.jwt.jwks_url.`);
    });
}

/** A claim's own name may hold dots, as a URL does. Its value is a list, or words with spaces between. */
function wordsOfClaim(payload: JWTPayload, claim: string): unknown[] {
  const value =
    payload[claim] ?? claim.split(".").reduce<unknown>((at, key) => (isObject(at) ? at[key] : undefined), payload);
  return Array.isArray(value) ? value : typeof value === "string" ? value.split(" ") : [];
}

/** The verifier gives a grant, or why the token is none: undefined when it is not even the issuer's. */
export function createJwtVerifier(
  options: JwtOptions,
  clock: Clock,
): (token: string) => Promise<Grant | string | undefined> {
  const keys = keysOf(options);
  const { issuer, audience, role_claim } = options;
  const rules = { issuer, audience, algorithms: options.secret ? SHARED : PUBLIC, requiredClaims: ["exp"] };
  return async (token) => {
    if (token.split(".").length !== 3) return undefined;
    if (isPlainlyUnset(clock.now())) {
      const message = "the gateway's clock is not set, so no JWT's expiry can be checked. Use a static token.";
      throw new Refusal(503, "CLOCK_UNSET", message);
    }
    const now = new Date(clock.now());
    let payload: JWTPayload;
    try {
      ({ payload } = await jwtVerify(token, keys, { ...rules, currentDate: now, clockTolerance: SKEW_S }));
    } catch (error) {
      if (error instanceof Refusal) throw error;
      if (error instanceof errors.JWTExpired) return EXPIRED;
      if (!(error instanceof errors.JWTClaimValidationFailed)) return undefined;
      if (error.claim !== "nbf" || error.reason !== "check_failed")
        return `the token's "${error.claim}" claim is missing or wrong. Get one that is made for this gateway.`;
      const aheadS = Math.ceil(error.payload.nbf! - now.getTime() / 1000);
      return `the token is not valid for another ${aheadS} s by the gateway's clock, which says ${now.toISOString()}. Check that clock and the issuer's.`;
    }
    // jose gives the same skew to the expiry, which is to have none.
    if (payload.exp! * 1000 <= now.getTime()) return EXPIRED;
    const role = ROLES.findLast((known) => wordsOfClaim(payload, role_claim).includes(known));
    if (role) return { role, expiresAt: payload.exp! * 1000 };
    throw new Refusal(403, "NO_ROLE", `the token's "${role_claim}" claim holds neither read nor admin.`);
  };
}
