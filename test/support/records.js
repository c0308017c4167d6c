import { createHash } from "node:crypto";

export const range = (count, from = 0) => Array.from({ length: count }, (_, index) => from + index);
export const asText = (lines) => lines.map((line) => `${line}\n`).join("");
export const numberedLines = (count, from = 0) => range(count, from).map((number) => `line ${number}`);

/** Lines of about 100 bytes that compress to about half. */
export const bulkyLines = (count, from = 0) =>
  range(count, from).map(
    (number) => `line ${number} ${createHash("sha384").update(String(number)).digest("hex").slice(0, 88)}`,
  );

export const messagesOf = (records, source) =>
  records.filter((record) => record.source === source).map((record) => record.message);
export const gapsIn = (records) => records.filter((record) => record.event === "gap");
export const lostIn = (records) => gapsIn(records).reduce((sum, gap) => sum + (gap.properties.lost ?? 0), 0);

/** Compares long lists, and shows only the first difference. */
export function sameList(t, found, wanted, title) {
  const index = range(Math.max(found.length, wanted.length)).find((at) => found[at] !== wanted[at]);
  const around = (list) => ({ length: list.length, index, item: list[index] });
  t.strictSame(around(found), around(wanted), title);
}
