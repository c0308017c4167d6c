import { findWord, suggest } from "../../config/suggest.js";
import type { Properties } from "../../record/record.js";
import { jsonText } from "../../record/template-values.js";
import { defineRenderer } from "../definition.js";
import { exceptionToObject, parseException, type Exception } from "../exception.js";
import { propertyText } from "./properties.js";
import { OFF } from "./shared.js";

type Part = (exception: Exception, dataSeparator: string) => string;

function pairs(values: Properties, separator: string): string {
  return Object.entries(values)
    .map(([key, value]) => `${key}: ${propertyText(value)}`)
    .join(separator);
}

const asJson: Part = (exception) => jsonText(exceptionToObject(exception));

const PARTS: Record<string, Part> = {
  message: ({ message }) => message,
  type: ({ type }) => type,
  shortType: ({ type }) => type.slice(type.lastIndexOf(".") + 1),
  toString: ({ text }: Exception) => text,
  stackTrace: ({ stackTrace }) => stackTrace,
  method: ({ method }) => method,
  source: ({ source }) => source,
  data: ({ data }, separator) => pairs(data, separator),
  properties: ({ properties }, separator) => pairs(properties, separator),
  hResult: ({ hResult }) => hResult,
  "@": asJson,
  serialize: asJson,
};

function readParts(format: string): Part[] {
  const known = Object.keys(PARTS);
  return (format.match(/[^,\s]+/g) ?? []).map((written) => {
    const name = findWord(written, known);
    if (!name) throw new Error(`"${written}" is not a part of an exception. ${suggest(written, known)}`);
    return PARTS[name]!;
  });
}

export const exceptionRenderer = defineRenderer({
  name: "exception",
  description: `Parts of the exception, if there is one: ${Object.keys(PARTS).join(", ")}.`,
  options: {
    format: { type: "text", default: "toString,data" },
    separator: { type: "text", default: " " },
    exceptionDataSeparator: { type: "text", default: ";" },
    maxInnerExceptionLevel: { type: "integer", default: 0 },
    innerFormat: { type: "text" },
    innerExceptionSeparator: { type: "text", default: "\n" },
    baseException: OFF,
  },
  defaultOption: "format",
  create(options, { budget }) {
    const outerParts = readParts(options.format);
    const innerParts = readParts(options.innerFormat ?? options.format);
    const describe = (exception: Exception, parts: Part[]): string => {
      budget.check(parts.length * exception.text.length);
      return parts
        .map((part) => part(exception, options.exceptionDataSeparator))
        .filter(Boolean)
        .join(options.separator);
    };
    return (record) => {
      if (!record.exception) return "";
      let exception = parseException(record.exception);
      while (options.baseException && exception.inner) exception = exception.inner;
      const texts = [describe(exception, outerParts)];
      for (let { inner } = exception; inner && texts.length <= options.maxInnerExceptionLevel; { inner } = inner)
        texts.push(describe(inner, innerParts));
      return texts.join(options.innerExceptionSeparator);
    };
  },
});
