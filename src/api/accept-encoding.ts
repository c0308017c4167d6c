/** Reads an Accept-Encoding header. `gzip;q=0` is a refusal. */
export function acceptsGzip(header = ""): boolean {
  return /\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))/i.test(header);
}
