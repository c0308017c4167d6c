/** Zephyr's dictionary logging: a message is the address of its format, and its arguments as C passes them. */
import type { Draft } from "../../record/record.js";
import { stringAt } from "./memory.js";
import { argumentProperties, fromWord, parsePrintf, printf } from "./printf.js";
import type { Argument, ArgumentReader, Conversion } from "./printf.js";
import { Scanner } from "./scanner.js";
import { defineFormat, narrowed, perTable } from "./stream.js";
import type { Memory, ZephyrTable } from "./tables.js";
import { ZephyrFraming } from "./zephyr-cutter.js";
import { layoutsOf, LEVELS, parseMessage, readUnsigned, readWide, type Message } from "./zephyr-frames.js";

const ROW_BYTES = 16;
const POINTER_SIZED = ["l", "z", "t"];

class PackageReader implements ArgumentReader {
  /** From the package's start. */
  #offset: number;
  #hasOverrun = false;

  constructor(
    private readonly frame: Buffer,
    private readonly message: Message,
    private readonly memory: Memory,
    private readonly alignsWide: boolean,
  ) {
    this.#offset = message.layout.pointerBytes;
  }

  /** On 64 bits, the last argument's slot may be counted whole. */
  get isExact(): boolean {
    const { packageStart, argumentsEnd, layout } = this.message;
    return !this.#hasOverrun && argumentsEnd - packageStart - this.#offset < layout.pointerBytes;
  }

  /** A number is an address that neither the frame nor the table has a string for. */
  string(): string | number {
    const { frame, message } = this;
    const { layout, packageStart, strings } = message;
    const at = this.#pass(layout.pointerBytes);
    const appended = strings.find((start) => packageStart + frame[start - 1]! * 4 === at);
    if (appended) return frame.toString("utf8", appended, frame.indexOf(0, appended));
    const address = readUnsigned(frame, at, layout.pointerBytes, layout);
    return (address === 0 ? undefined : stringAt(this.memory, address)) ?? address;
  }

  next(conversion: Conversion): Argument {
    const { frame } = this;
    const { layout } = this.message;
    const { kind, length } = conversion;
    if (kind === "string") {
      const text = this.string();
      return typeof text === "string" ? text : `<string@0x${text.toString(16)}>`;
    }
    if (kind === "float")
      return layout.isLittleEndian ? frame.readDoubleLE(this.#pass(8)) : frame.readDoubleBE(this.#pass(8));
    const isPointerSized = kind === "pointer" || kind === "count" || POINTER_SIZED.includes(length);
    const size = length === "ll" || length === "j" ? 8 : isPointerSized ? layout.pointerBytes : 4;
    if (size === 4 || kind === "character") return fromWord(readUnsigned(frame, this.#pass(4), 4, layout), conversion);
    const wide = readWide(frame, this.#pass(8), layout);
    return narrowed(kind === "signed" ? BigInt.asIntN(64, wide) : wide);
  }

  #pass(size: number): number {
    const { packageStart, argumentsEnd, layout } = this.message;
    const alignment = Math.max(layout.pointerBytes, this.alignsWide ? size : 0);
    const start = Math.ceil(this.#offset / alignment) * alignment;
    this.#offset = start + size;
    this.#hasOverrun ||= packageStart + this.#offset > argumentsEnd;
    return this.#hasOverrun ? packageStart : packageStart + start;
  }
}

function hexdump(data: Buffer): string {
  let text = "";
  for (let at = 0; at < data.length; at += ROW_BYTES) {
    const row = data.subarray(at, at + ROW_BYTES);
    const pairs = row.toString("hex").replace(/../g, "$& ");
    const letters = row.toString("latin1").replace(/[^ -~]/g, ".");
    const padding = "   ".repeat(ROW_BYTES - row.length);
    text += `\n${pairs.replace(/^.{24}/, "$& ")}${padding}|${letters.replace(/^.{8}/, "$& ")}`;
  }
  return text;
}

const prepared = perTable((table: ZephyrTable) => ({ layouts: layoutsOf(table), loggers: new Map(table.loggers) }));

function read(frame: Buffer, table: ZephyrTable): Draft[] | undefined {
  const { layouts, loggers } = prepared(table);
  const found = parseMessage(frame, 0, layouts);
  if (typeof found === "number" || found.end !== frame.length) return undefined;
  // Whether 8-byte values are aligned depends on the processor. Only one answer uses up the package.
  for (const alignsWide of [true, false]) {
    const reader = new PackageReader(frame, found, table.memory, alignsWide);
    const template = reader.string();
    if (typeof template !== "string") return undefined;
    const values: unknown[] = [];
    const text = printf(parsePrintf(template), reader, values);
    if (!reader.isExact) continue;
    const properties = argumentProperties(values);
    const { packageStart, layout } = found;
    properties.ticks = readUnsigned(frame, packageStart - layout.timeBytes, layout.timeBytes, layout);
    const message = found.dataStart < found.end ? text + hexdump(frame.subarray(found.dataStart)) : text;
    const logger = found.level === 0 ? undefined : loggers.get(found.source);
    return [{ level: LEVELS[found.level]!, logger, message, template, properties }];
  }
  return undefined;
}

export const format = defineFormat({
  name: "zephyr-dictionary",
  kindOf: () => "zephyr-dictionary",
  read,
  cut: (stream) => new Scanner(stream, new ZephyrFraming(stream)),
});
