/** Finds a core dump among a crash's lines, checks it, and tells the crash what it holds. */
import type { Draft } from "../../record/record.js";
import { hex } from "../wire.js";
import { ESP_IDF } from "./esp-idf.js";
import { BadDump, type DumpFacts, type DumpFormat } from "./format.js";
import { ZEPHYR } from "./zephyr.js";

/** The largest chips have half as much RAM. */
const MAX_DUMP_BYTES = 64 * 1024 * 1024;

export class CoreDump {
  /** Nothing more belongs to it. */
  hasEnded = false;
  readonly #parts: Buffer[] = [];
  #length = 0;
  #problem: BadDump | undefined;

  static findIn(text: string): CoreDump | undefined {
    for (const format of [ESP_IDF, ZEPHYR]) {
      const start = text.search(format.begins);
      if (start === -1) continue;
      const dump = new CoreDump(format, text.slice(text.lastIndexOf("\n", start) + 1, start));
      const lineEnd = text.indexOf("\n", start);
      if (lineEnd !== -1) dump.add(text.slice(lineEnd + 1));
      return dump;
    }
    return undefined;
  }

  private constructor(
    readonly format: DumpFormat,
    private readonly lead: string,
  ) {}

  /** Takes further lines, and tells whether any belonged to the dump. */
  add(text: string): boolean {
    const lengthBefore = this.#length;
    for (const line of text.split("\n")) {
      this.hasEnded ||= this.format.ends.test(line);
      if (this.hasEnded) break;
      this.#problem = problemOf(() => this.#addLine(line.trimEnd()));
      this.hasEnded = this.#problem !== undefined;
    }
    return this.#length > lengthBefore;
  }

  read(): { bytes: Buffer; facts: DumpFacts; problem: BadDump | undefined } {
    const bytes = Buffer.concat(this.#parts);
    const facts: DumpFacts = { addresses: [] };
    const found = problemOf(() => this.format.check(bytes, facts));
    let problem = this.#problem ?? found;
    if (!this.hasEnded && !this.format.statesLength) problem ??= new BadDump("incomplete", "has no last line");
    if (this.hasEnded && problem?.state === "incomplete")
      problem = new BadDump("damaged", `${problem.message}, so lines are lost`);
    return { bytes, facts, problem };
  }

  #addLine(line: string): void {
    const bytes = this.format.decodeLine(line, this.lead);
    if (!bytes?.length) return;
    if ((this.#length += bytes.length) > MAX_DUMP_BYTES) throw new BadDump("damaged", "goes on for over 64 MiB");
    this.#parts.push(bytes);
  }
}

function problemOf(read: () => void): BadDump | undefined {
  try {
    read();
    return undefined;
  } catch (error) {
    if (error instanceof BadDump) return error;
    throw error;
  }
}

/** What the device printed beside the dump counts first. */
export function withCoreDump<T extends Draft>(crash: T): T {
  const dump = crash.properties?.coredump === undefined ? CoreDump.findIn(crash.message) : undefined;
  if (!dump) return crash;
  const { facts, problem } = dump.read();
  const addresses = facts.addresses.filter(Number.isSafeInteger).map((address) => `0x${hex(address)}`);
  const goesOn =
    problem?.state === "incomplete" ? " in this record; if it goes on, `logferry coredump` joins the rest" : "";
  const notes = [
    facts.panic && !crash.message.includes(facts.panic) && facts.panic,
    problem && `The core dump ${problem.message}${goesOn}.`,
  ];
  return {
    ...crash,
    exception: [crash.exception, ...notes].filter(Boolean).join("\n") || undefined,
    properties: {
      ...(facts.reason && { reason: facts.reason }),
      ...(facts.elfSha256 && { elf_sha256: facts.elfSha256 }),
      ...(addresses.length > 0 && { addresses }),
      ...crash.properties,
      coredump: problem?.state ?? "intact",
      coredump_format: dump.format.name,
      ...(addresses.length > 0 && { coredump_pc: addresses[0] }),
    },
  };
}
