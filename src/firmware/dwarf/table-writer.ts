/** Packs rows into the pages of a table of lines as they come. */
import { deflateRawSync } from "node:zlib";
import { NONE, type LineTable, type Page, type Scope } from "../line-table.js";
import { damaged } from "./cursor.js";
import { Unsupported } from "./sections.js";

const PAGE_ROWS = 4096;
const PAGE_TEXT_LENGTH = 128 * 1024;
/** Rows this near share a span: a shorter index, for a page that is now and then unpacked in vain. */
const NEAR_BYTES = 1024;
/** With the symbols, the file must fit the 16 MiB that `pull` takes. */
const MAX_TABLE_LENGTH = 16 * 1024 * 1024;

class PageWriter {
  readonly page: Page = { texts: [], scopes: [], gaps: [], sizes: [], files: [], lineSteps: [], scopeSteps: [] };
  readonly spans: [start: number, end: number][] = [];
  readonly #texts = new Map<string, number>();
  readonly #scopes = new Map<Scope, number>();
  #last = { end: 0, file: NONE, line: 0, scope: 0 };
  #textLength = 0;

  get isFull(): boolean {
    return this.page.sizes.length >= PAGE_ROWS || this.#textLength >= PAGE_TEXT_LENGTH;
  }

  add(start: number, end: number, fileName: string, line: number, itsScope: Scope | undefined): void {
    const { page, spans } = this;
    const last = this.#last;
    const [file, scope] = [this.#text(fileName), this.#scope(itsScope)];
    const gap = start - last.end;
    if (gap === 0 && file === last.file && line === last.line && scope === last.scope) {
      page.sizes[page.sizes.length - 1]! += end - start;
    } else {
      page.gaps.push(gap);
      page.sizes.push(end - start);
      page.files.push(file);
      page.lineSteps.push(line - last.line);
      page.scopeSteps.push(scope - last.scope);
    }
    if (spans.length > 0 && gap >= 0 && gap < NEAR_BYTES) spans.at(-1)![1] = end;
    else spans.push([start, end]);
    this.#last = { end, file, line, scope };
  }

  #text(text: string): number {
    if (!this.#texts.has(text)) {
      this.#texts.set(text, this.page.texts.push(text) - 1);
      this.#textLength += text.length;
    }
    return this.#texts.get(text)!;
  }

  #scope(scope: Scope | undefined): number {
    if (!scope) return NONE;
    if (!this.#scopes.has(scope)) {
      const [name, { call }] = [this.#text(scope.name), scope];
      const packed: Page["scopes"][number] = call
        ? [name, this.#scope(call.caller), this.#text(call.file), call.line]
        : [name];
      this.#scopes.set(scope, this.page.scopes.push(packed) - 1);
    }
    return this.#scopes.get(scope)!;
  }
}

export class TableWriter {
  readonly #table: LineTable = { rows: 0, pages: [] };
  #open = new PageWriter();
  #length = 0;

  constructor(private readonly spend: (steps: number) => void) {}

  add(start: number, end: number, file: string, line: number, scope: Scope | undefined): void {
    if (!Number.isSafeInteger(end) || line < 0) throw damaged("a line program leaves the code");
    this.spend(1);
    this.#open.add(start, end, file, line, scope);
    if (this.#open.isFull) this.#closePage();
  }

  finish(): LineTable | undefined {
    if (this.#open.spans.length > 0) this.#closePage();
    return this.#table.rows > 0 ? this.#table : undefined;
  }

  #closePage(): void {
    const { page, spans } = this.#open;
    const json = JSON.stringify(page);
    const packed = deflateRawSync(json).toString("base64");
    this.spend(json.length >> 2);
    if ((this.#length += packed.length + 16 * spans.length) > MAX_TABLE_LENGTH)
      throw new Unsupported("their table would be over 16 MiB. Build its libraries without -g");
    this.#table.pages.push({ spans, packed });
    this.#table.rows += page.sizes.length;
    this.#open = new PageWriter();
  }
}
