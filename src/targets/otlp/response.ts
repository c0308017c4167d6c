/** Tells a collector's answer to an export from anyone else's, and reads its partial success. */
import { isObject, parseJsonObject } from "../../record/from-json.js";
import type { Properties } from "../../record/record.js";
import type { HttpAnswer } from "../net/http-answer.js";
import type { Codec } from "./model.js";

/** Not every collector labels its answer, or answers in the request's encoding. */
function decode({ headers, body }: HttpAnswer, codec: Codec): Properties | undefined {
  const type = headers["content-type"]?.toLowerCase() ?? "";
  if (body.length === 0) return type.includes("html") ? undefined : {};
  const isProtobuf = type.includes("protobuf");
  const response = parseJsonObject(body.toString()) ?? (type.startsWith("text/") ? undefined : codec.decode(body));
  if (!response) return undefined;
  const isKnown = "partialSuccess" in response || "partial_success" in response;
  // Much that is no protobuf reads as one with unknown fields.
  return isKnown || isProtobuf || /^\s*\{\s*\}\s*$/.test(body.toString()) ? response : undefined;
}

/** Undefined when the answer is not a collector's. */
export function readResponse(answer: HttpAnswer, codec: Codec): { rejected: number; message: string } | undefined {
  const response = decode(answer, codec);
  if (!response) return undefined;
  const partial = response.partialSuccess ?? response.partial_success;
  const fields: Properties = isObject(partial) ? partial : {};
  const message = fields.errorMessage ?? fields.error_message;
  return {
    rejected: Math.floor(Number(fields.rejectedLogRecords ?? fields.rejected_log_records)) || 0,
    message: typeof message === "string" ? message : "",
  };
}
