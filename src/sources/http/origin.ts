import type { IncomingHttpHeaders } from "node:http";
import { isIP } from "node:net";
import { withoutBrackets } from "../../config/options.js";

/**
 * Browsers put an Origin on every POST, and agents send none. One that equals the Host proves little: a site can point
 * its own name at this machine. So it counts as our own only if it is an address, or if a token is asked for as well.
 */
export function isFromForeignPage({ origin, host }: IncomingHttpHeaders, asksForToken: boolean): boolean {
  if (origin === undefined) return false;
  const page = URL.canParse(origin) ? new URL(origin) : undefined;
  if (!page || page.host !== host?.toLowerCase()) return true;
  return !asksForToken && page.hostname !== "localhost" && !isIP(withoutBrackets(page.hostname));
}
