/**
 * The table that gives an address its file, line and inlined calls. It is kept in packed pages, each whole in itself,
 * so that a look-up unpacks a few dozen kilobytes however large the firmware is.
 */
import { inflateRawSync } from "node:zlib";

export interface LineTable {
  rows: number;
  /** `spans` are the addresses that the page may know. `packed` is a `Page`: JSON, deflated, in base64. */
  pages: { spans: [start: number, end: number][]; packed: string }[];
}

/** Names and files are indexes into `texts`. The other lists are the columns of the rows, which pack best apart. */
export interface Page {
  texts: string[];
  /** A caller is an earlier scope. */
  scopes: ([name: number] | [name: number, caller: number, file: number, line: number])[];
  /** From the end of the row before. */
  gaps: number[];
  sizes: number[];
  files: number[];
  lineSteps: number[];
  scopeSteps: number[];
}

/** A function, or one inlined call of it. */
export interface Scope {
  /** Empty where the symbol's name is to be used. */
  name: string;
  call?: { caller: Scope; file: string; line: number };
}

/** What the compiler did not say is left out. */
export interface SourceFrame {
  function?: string;
  file?: string;
  line?: number;
}

/** The scope of code that is in no function, as assembly often is. */
export const NONE = -1;
const MAX_PAGE_BYTES = 8 * 1024 * 1024;

function framesOfRow({ texts, scopes }: Page, scope: number, file: number, line: number): SourceFrame[] {
  const frames: SourceFrame[] = [];
  for (;;) {
    const [name = NONE, caller = scope, callFile = NONE, callLine = 0] = scopes[scope] ?? [];
    frames.push({
      ...(texts[name] && { function: texts[name] }),
      ...(texts[file] && { file: texts[file] }),
      ...(line > 0 && { line }),
    });
    if (!(caller < scope)) return frames;
    [scope, file, line] = [caller, callFile, callLine];
  }
}

function findInPage(page: Page, address: number): SourceFrame[] | undefined {
  for (let row = 0, end = 0, line = 0, scope = 0; row < page.sizes.length; row++) {
    const start = end + page.gaps[row]!;
    end = start + page.sizes[row]!;
    line += page.lineSteps[row]!;
    scope += page.scopeSteps[row]!;
    if (start <= address && address < end) return framesOfRow(page, scope, page.files[row]!, line);
  }
  return undefined;
}

/** For each address, its frames from the innermost out, if the table has it. Throws if a page is damaged. */
export function findFrames({ pages }: LineTable, addresses: number[]): (SourceFrame[] | undefined)[] {
  const found = addresses.map((): SourceFrame[] | undefined => undefined);
  for (const { spans, packed } of pages) {
    let page: Page | undefined;
    for (const [index, address] of addresses.entries()) {
      if (found[index] || !spans.some((span) => span[0] <= address && address < span[1])) continue;
      page ??= JSON.parse(
        inflateRawSync(Buffer.from(packed, "base64"), { maxOutputLength: MAX_PAGE_BYTES }).toString(),
      ) as Page;
      found[index] = findInPage(page, address);
    }
  }
  return found;
}
