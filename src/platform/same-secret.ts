import { createHash, timingSafeEqual } from "node:crypto";

export function digestOf(secret: string): Buffer {
  return createHash("sha256").update(secret).digest();
}

/** Digests are of one length, so the time taken says nothing of either secret. */
export function isSameSecret(a: string, b: string): boolean {
  return timingSafeEqual(digestOf(a), digestOf(b));
}
