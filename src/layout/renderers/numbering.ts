/** Numbers and identities. */
import { createHash, randomUUID } from "node:crypto";
import { jsonText } from "../../record/template-values.js";
import { defineRenderer, type LayoutRecord, type RendererDefinition } from "../definition.js";
import { OFF, oncePerRecord, trusted } from "./shared.js";

/** A sequence's name can come from a record. Beyond this many, the longest unused one starts again. */
const MAX_SEQUENCES = 10_000;
const MAX_SEQUENCE_NAME = 256;

const GUID_FORMATS: Record<string, (guid: string) => string> = {
  N: (guid) => guid.replaceAll("-", ""),
  D: (guid) => guid,
  B: (guid) => `{${guid}}`,
  P: (guid) => `(${guid})`,
};

/** A UUID of version 8, from what identifies the record for ever. The time is no part of that: it can be corrected. */
function guidOf(record: LayoutRecord): string {
  const { journal, seq } = record.origin ?? record;
  const identity = journal && seq ? `${journal}/${seq}/${record.event === "gap"}` : jsonText(record);
  const hex = createHash("sha256").update(identity).digest("hex");
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-8${hex.slice(13, 16)}-a${hex.slice(17, 20)}-${hex.slice(20, 32)}`;
}

let unnumberedRecords = 0;
const givenNumbers = new WeakMap<LayoutRecord, number>();

function numberOf(record: LayoutRecord): number {
  if (record.seq === undefined && !givenNumbers.has(record)) givenNumbers.set(record, ++unnumberedRecords);
  return record.seq ?? givenNumbers.get(record)!;
}

export const NUMBERING_RENDERERS: readonly RendererDefinition[] = [
  defineRenderer({
    name: "counter",
    description: "Counts from the agent's start. Counters with the same `sequence` count together.",
    options: {
      value: { type: "integer", default: 1 },
      increment: { type: "integer", default: 1 },
      sequence: { type: "layout" },
    },
    create({ value, increment, sequence }, context) {
      const sequences = sequence ? context.sequences : new Map<string, number>();
      return trusted(
        oncePerRecord((record) => {
          const whole = sequence?.(record) ?? "";
          const name = whole.length > MAX_SEQUENCE_NAME ? createHash("sha256").update(whole).digest("hex") : whole;
          const current = sequences.get(name) ?? value;
          sequences.delete(name);
          sequences.set(name, current + increment);
          if (sequences.size > MAX_SEQUENCES) sequences.delete(sequences.keys().next().value!);
          return String(current);
        }),
      );
    },
  }),
  defineRenderer({
    name: "guid",
    description: "A new GUID, or with `generatedFromLogEvent` the record's own: the same on every target and retry.",
    options: {
      format: { type: "choice", choices: Object.keys(GUID_FORMATS), default: "N" },
      generatedFromLogEvent: OFF,
    },
    defaultOption: "format",
    create: ({ format, generatedFromLogEvent }) =>
      trusted((record) => GUID_FORMATS[format]!(generatedFromLogEvent ? guidOf(record) : randomUUID())),
  }),
  {
    name: "sequenceid",
    aliases: ["seq"],
    description: "The record's number in the journal.",
    create: () => trusted((record) => String(numberOf(record))),
  },
];
