/** What each vendor's core dump has to offer. */

/** Its message ends the sentence "the core dump …". */
export class BadDump extends Error {
  constructor(
    readonly state: "incomplete" | "damaged" | "unchecked",
    message: string,
  ) {
    super(message);
  }
}

export interface DumpFacts {
  /** Code addresses, the faulting one first. */
  addresses: number[];
  elfSha256?: string;
  reason?: string;
  /** What the panic handler would have printed. */
  panic?: string;
}

export interface DumpFormat {
  name: string;
  /** Match the lines before and after the dump. */
  begins: RegExp;
  ends: RegExp;
  /** Then it can be whole without its last line. */
  statesLength: boolean;
  /** Undefined for a line that is no part of the dump. `lead` is what stood before the opening mark in its line. */
  decodeLine(line: string, lead: string): Buffer | undefined;
  /** Throws a `BadDump`. What it has put into `facts` by then can be trusted. */
  check(bytes: Buffer, facts: DumpFacts): void;
  /** The vendor's command for a file. */
  opener(file: string): string;
}
