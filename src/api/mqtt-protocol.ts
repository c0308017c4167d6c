/**
 * The API's requests and answers as MQTT messages. The client asks for one page at a time, and asking for a page
 * acknowledges the one before. Either side may lose any message: the client asks again, and gets the same page.
 */
import { promisify } from "node:util";
import { gunzip, gzip } from "node:zlib";
import { parseJsonObject } from "../record/from-json.js";

/** Before compression. */
export const PAGE_BYTES = 256 * 1024;

export interface PageRequest {
  /** From 0. Absent when the client wants no more. */
  page?: number;
  /** With page 0. */
  method?: string;
  path?: string;
}

export interface PageHead {
  page: number;
  /** `cut`: the answer is incomplete, or the gateway no longer knows of it. */
  then: "more" | "end" | "cut";
  gzip?: boolean;
  /** With page 0. */
  status?: number;
  headers?: Record<string, string>;
}

/** An exchange is `USER/ID`. The user's name in the topic lets the broker keep one's answers from another. */
export function topicsOf(prefix: string, gateway: string): Record<"online" | "request" | "reply", string> {
  const base = `${prefix}/${gateway}`;
  return { online: `${base}/online`, request: `${base}/request/`, reply: `${base}/reply/` };
}

export async function encodePage(head: PageHead, body: Buffer = Buffer.alloc(0)): Promise<Buffer> {
  const packed = head.gzip ? await promisify(gzip)(body) : body;
  return Buffer.concat([Buffer.from(`${JSON.stringify(head)}\n`), packed]);
}

export function decodePage(message: Buffer): { head: PageHead; body(): Promise<Buffer> } | undefined {
  const end = message.indexOf("\n");
  const head = parseJsonObject(message.toString("utf8", 0, end)) as PageHead | undefined;
  const packed = message.subarray(end + 1);
  return (
    head && {
      head,
      body: () => (head.gzip ? promisify(gunzip)(packed, { maxOutputLength: PAGE_BYTES }) : Promise.resolve(packed)),
    }
  );
}
