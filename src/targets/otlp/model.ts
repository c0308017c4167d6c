/** Records in OpenTelemetry's data model, in the shape of OTLP's JSON. The protobuf encoding starts from it too. */
import { VERSION } from "../../generated/embedded.js";
import { isObject, parseJsonObject } from "../../record/from-json.js";
import type { Level } from "../../record/level.js";
import type { LogRecord, Properties } from "../../record/record.js";
import { groupBy, identityOf, timeWithin32Bits, valueToText, wellFormed } from "../net/fields.js";

interface ExportRequest {
  resourceLogs: object[];
}

export interface Codec {
  contentType: string;
  /** Trace and span ids are the one place where the two encodings differ in more than form. */
  encodeId(hex: string): unknown;
  encode(request: ExportRequest): Buffer;
  /** Undefined for a body that is no response. */
  decode(body: Buffer): Properties | undefined;
}

const SEVERITY: Record<Level, number> = { trace: 1, debug: 5, info: 9, warn: 13, error: 17, fatal: 21 };

function anyValue(value: unknown): object {
  if (value === null || value === undefined) return {};
  if (typeof value === "boolean") return { boolValue: value };
  if (Number.isSafeInteger(value) || (typeof value === "bigint" && BigInt.asIntN(64, value) === value))
    return { intValue: `${value as number}` };
  if (typeof value === "number" && Number.isFinite(value)) return { doubleValue: value };
  if (Array.isArray(value)) return { arrayValue: { values: value.map(anyValue) } };
  if (isObject(value)) return { kvlistValue: { values: keyValues(value) } };
  return { stringValue: wellFormed(typeof value === "number" ? `${value}` : valueToText(value)) };
}

function keyValues(values: Properties): object[] {
  return Object.entries(values)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => ({ key: wellFormed(key), value: anyValue(value) }));
}

function idOf(value: unknown, digits: number, codec: Codec): unknown {
  return typeof value === "string" && value.length === digits && /^[\da-f]+$/i.test(value)
    ? codec.encodeId(value)
    : undefined;
}

function toLogRecord(record: LogRecord, codec: Codec): object {
  const nanoseconds = `${BigInt(timeWithin32Bits(record)) * 1_000_000n}`;
  const { journal, seq } = record.origin ?? record;
  return {
    timeUnixNano: nanoseconds,
    observedTimeUnixNano: nanoseconds,
    severityNumber: SEVERITY[record.level],
    severityText: record.level.toUpperCase(),
    body: anyValue(record.message),
    attributes: keyValues({
      ...record.properties,
      "log.record.uid": identityOf(record),
      "logferry.journal": journal,
      "logferry.seq": seq,
      "logferry.boot": record.boot,
      "logferry.template": record.template,
      "exception.stacktrace": record.exception,
    }),
    traceId: idOf(record.properties?.trace_id, 32, codec),
    spanId: idOf(record.properties?.span_id, 16, codec),
    eventName: record.event && `logferry.${record.event}`,
  };
}

/** A resource for each host and source. By OpenTelemetry's convention the logger is the scope. */
export function toExportRequest(records: readonly LogRecord[], resource: Properties, codec: Codec): ExportRequest {
  const byResource = groupBy(records, ({ host, source }) => `${host.length}:${host}${source}`);
  return {
    resourceLogs: [...byResource.values()].map((group) => ({
      resource: {
        attributes: keyValues({
          "service.name": group[0]!.source,
          "host.name": group[0]!.host,
          "logferry.source": group[0]!.source,
          "logferry.version": VERSION,
          ...resource,
        }),
      },
      scopeLogs: [...groupBy(group, ({ logger }) => logger)].map(([logger, logged]) => ({
        scope: { name: wellFormed(logger) },
        logRecords: logged.map((record) => toLogRecord(record, codec)),
      })),
    })),
  };
}

export const JSON_CODEC: Codec = {
  contentType: "application/json",
  encodeId: (hex) => hex,
  encode: (request) => Buffer.from(JSON.stringify(request)),
  decode: (body) => parseJsonObject(body.toString()),
};
