/** A record as syslog messages. Servers cut long messages without a word, so a long text goes in parts. */
import type { LogRecord } from "../../record/record.js";
import { SEVERITY_BY_LEVEL } from "../../record/syslog.js";
import { fullText, timeWithin32Bits, valueToText } from "../net/fields.js";
import type { SyslogOptions } from "./options.js";

const BYTE_ORDER_MARK = "\ufeff";
/** Room for the part's number, the byte order mark, and the three bytes that rsyslog keeps free. */
const PART_BYTES = 28;
/** rsyslog writes a control character like `#012`, and applies its limit to the result. */
const ESCAPE_BYTES = 4;
const LINE_FEED = 0x0a;
/** So that the shortest allowed message has room for text. */
const MAX_HOST_LENGTH = 128;

/** A header field holds printable ASCII and no space. */
function field(text: string | undefined, maxLength: number, forbidden = /[^!-~]/g): string {
  return text?.slice(0, maxLength).replace(forbidden, "_") || "-";
}

function parameters(values: object): string {
  return Object.entries(values)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => ` ${field(name, 32, /[^!-~]|[="\]]/g)}="${valueToText(value).replace(/["\\\]]/g, "\\$&")}"`)
    .join("");
}

function escapedSizeOf(byte: number): number {
  return byte < 0x20 ? ESCAPE_BYTES : 1;
}

function escapedSize(text: string): number {
  return Buffer.byteLength(text) + (ESCAPE_BYTES - 1) * (text.match(/[^ -\uffff]/g)?.length ?? 0);
}

/** Cuts neither inside a character nor behind a line break, which a server would drop from a message's end. */
function splitForEscapedSize(text: string, maxBytes: number): string[] {
  if (escapedSize(text) <= maxBytes) return [text];
  const bytes = Buffer.from(text);
  const parts: string[] = [];
  for (let start = 0, end = 0; start < bytes.length; start = end) {
    for (let size = 0; end < bytes.length && (size += escapedSizeOf(bytes[end]!)) <= maxBytes;) end++;
    while (end < bytes.length && (bytes[end]! & 0xc0) === 0x80) end--;
    const textBytes = bytes.subarray(start, end).findLastIndex((byte) => byte !== LINE_FEED) + 1;
    if (end < bytes.length && textBytes > 0) end = start + textBytes;
    parts.push(bytes.toString("utf8", start, end));
  }
  return parts;
}

function localStamp(date: Date): string {
  const [, month] = date.toDateString().split(" ");
  return `${month} ${`${date.getDate()}`.padStart(2)} ${date.toTimeString().slice(0, 8)}`;
}

export function createSyslogEncoder(options: SyslogOptions): (record: LogRecord) => Buffer[] {
  const { protocol, enterprise_id: enterprise } = options;
  const maxBytes = options.max_message_size ?? (protocol === "udp" ? 2048 : 8096);
  const framing = protocol === "tcp" || protocol === "tls" ? options.framing : undefined;
  const isModern = options.format === "rfc5424";
  // A line break would start a new message, with a header of the device's choosing. This is rsyslog's own escape.
  const escape = (text: string): string =>
    framing === "newline" ? text.replaceAll("\n", "#012").replaceAll("\0", "#000") : text;

  const headerOf = (record: LogRecord): string => {
    const priority = `<${options.facility * 8 + SEVERITY_BY_LEVEL[record.level]}>`;
    const date = new Date(timeWithin32Bits(record));
    const host = field(record.host, MAX_HOST_LENGTH);
    const app = options.app_name?.render(record) ?? record.logger;
    const pid = Number.isSafeInteger(record.properties?.pid) ? `${record.properties!.pid as number}` : undefined;
    return isModern
      ? `${priority}1 ${date.toISOString()} ${host} ${field(app, 48)} ${pid ?? "-"} ${record.event ?? "-"} `
      : `${priority}${localStamp(date)} ${host} ${field(app, 32, /[^\w./-]/g)}${pid ? `[${pid}]` : ""}:`;
  };

  /** The structured data, cut where the part's number goes, and what had to move into the text to make it fit. */
  const dataOf = (record: LogRecord, roomBytes: number): [before: string, after: string, moved: string] => {
    const { journal, seq } = record.origin ?? record;
    const identity = escape(
      `[logferry@${enterprise}${parameters({ journal, seq, source: record.source.slice(0, 64), boot: record.boot })}`,
    );
    const listed = escape(parameters(record.properties ?? {}));
    const properties = listed && `[properties@${enterprise}${listed}]`;
    if (escapedSize(identity + properties) <= roomBytes / 2) return [identity, `]${properties}`, ""];
    return [identity, "]", listed && ` ${valueToText(record.properties)}`];
  };

  const frame = (head: string, text: Buffer): Buffer => {
    if (framing === "newline") return Buffer.concat([Buffer.from(head), text, Buffer.from("\n")]);
    const count = framing ? `${Buffer.byteLength(head) + text.length} ` : "";
    return Buffer.concat([Buffer.from(count + head), text]);
  };

  return (record) => {
    const header = headerOf(record);
    const hasData = isModern && options.structured_data;
    const [before, after, moved] = hasData ? dataOf(record, maxBytes - header.length) : [isModern ? "-" : "", "", ""];
    const text = (options.layout?.render(record) ?? fullText(record)) + moved;
    const mark = isModern && Buffer.byteLength(text) > text.length ? BYTE_ORDER_MARK : "";
    const parts = splitForEscapedSize(text, Math.max(32, maxBytes - PART_BYTES - escapedSize(header + before + after)));
    return parts.map((part, index) => {
      const number = hasData && parts.length > 1 ? ` part="${index + 1}/${parts.length}"` : "";
      return frame(`${header}${before}${number}${after} ${mark}`, Buffer.from(escape(part)));
    });
  };
}
