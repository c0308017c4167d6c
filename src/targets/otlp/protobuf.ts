/** The fields of OTLP's logs service that logferry writes or reads. */
import protobuf from "protobufjs/light.js";
import type { Codec } from "./model.js";

const one = (id: number, type: string): protobuf.IField => ({ id, type });
const many = (id: number, type: string): protobuf.IField => ({ id, type, rule: "repeated" });

const VALUE_FIELDS = {
  stringValue: one(1, "string"),
  boolValue: one(2, "bool"),
  intValue: one(3, "int64"),
  doubleValue: one(4, "double"),
  arrayValue: one(5, "ArrayValue"),
  kvlistValue: one(6, "KeyValueList"),
};

const root = protobuf.Root.fromJSON({
  nested: {
    Request: { fields: { resourceLogs: many(1, "ResourceLogs") } },
    ResourceLogs: { fields: { resource: one(1, "Resource"), scopeLogs: many(2, "ScopeLogs") } },
    Resource: { fields: { attributes: many(1, "KeyValue") } },
    ScopeLogs: { fields: { scope: one(1, "Scope"), logRecords: many(2, "LogRecord") } },
    Scope: { fields: { name: one(1, "string") } },
    LogRecord: {
      fields: {
        timeUnixNano: one(1, "fixed64"),
        severityNumber: one(2, "int32"),
        severityText: one(3, "string"),
        body: one(5, "AnyValue"),
        attributes: many(6, "KeyValue"),
        traceId: one(9, "bytes"),
        spanId: one(10, "bytes"),
        observedTimeUnixNano: one(11, "fixed64"),
        eventName: one(12, "string"),
      },
    },
    KeyValue: { fields: { key: one(1, "string"), value: one(2, "AnyValue") } },
    AnyValue: { fields: VALUE_FIELDS, oneofs: { value: { oneof: Object.keys(VALUE_FIELDS) } } },
    ArrayValue: { fields: { values: many(1, "AnyValue") } },
    KeyValueList: { fields: { values: many(1, "KeyValue") } },
    Response: { fields: { partialSuccess: one(1, "PartialSuccess") } },
    PartialSuccess: { fields: { rejectedLogRecords: one(1, "int64"), errorMessage: one(2, "string") } },
  },
});
const [Request, Response] = [root.lookupType("Request"), root.lookupType("Response")];

export const PROTOBUF_CODEC: Codec = {
  contentType: "application/x-protobuf",
  encodeId: (hex) => Buffer.from(hex, "hex"),
  encode: (request) => Request.encode(request).finish() as Buffer,
  decode(body) {
    try {
      return Response.toObject(Response.decode(body), { longs: Number });
    } catch {
      return undefined;
    }
  },
};
