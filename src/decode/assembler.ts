/**
 * Turns lines into records, in their order. It holds lines back in three cases: a record that more lines may join,
 * a dump, and the lines after a boot banner while the reset reason and the version are still to come.
 */
import { gapDraft } from "../record/gap.js";
import { addProperty } from "../record/properties.js";
import type { Draft } from "../record/record.js";
import type { BootTracker } from "./boots.js";
import type { Catalogue } from "./catalogue.js";
import { Dump, DUMP_SILENCE_MS, findDumpStart, MAX_JOINED_LENGTH, uptimeOf, type DumpStart } from "./dump.js";
import type { Line, LineReader } from "./line-reader.js";
import type { Match, Pattern } from "./patterns.js";
import { findMarker, LAST_STAGE, type Marker, type Rules } from "./rules.js";

const MAX_BOOT_RECORDS = 100;
const MAX_BOOT_UPTIME_MS = 5000;
const BOOT_SILENCE_MS = 1000;
/** The rows of a hexdump or a stack trace come in one burst. */
const JOIN_SILENCE_MS = 300;

interface Banner {
  rules: Rules;
  marker: Marker;
  match: Match;
}

export class Assembler {
  #ready: Draft[] = [];
  /** A boot record that waits for its details, and the records behind it. */
  #boot: Draft[] | undefined;
  #open: { draft: Draft; continues: Pattern[]; blanks: number; length: number } | undefined;
  #dump: Dump | undefined;
  /** Gaps that follow the open record or dump. */
  #gaps: Draft[] = [];
  #previous = "";

  constructor(
    private readonly catalogue: Catalogue,
    private readonly reader: LineReader,
    private readonly boots: BootTracker,
  ) {}

  get isHolding(): boolean {
    return (this.#boot ?? this.#open ?? this.#dump) !== undefined;
  }

  get isHoldingBoot(): boolean {
    return this.#boot !== undefined;
  }

  /** How long a silence shows that nothing more belongs to what is held. */
  get patienceMs(): number {
    return this.#dump?.isCrash ? DUMP_SILENCE_MS : this.#boot ? BOOT_SILENCE_MS : JOIN_SILENCE_MS;
  }

  take(): Draft[] {
    const ready = this.#ready;
    this.#ready = [];
    return ready;
  }

  /** The records that `flush` would give now. */
  peek(): Draft[] {
    const last = this.#dump?.toDraft() ?? this.#open?.draft;
    return [...this.#bootRecords(), ...(last ? [last] : []), ...this.#gaps];
  }

  flush(): void {
    this.#close();
    this.releaseBoot();
  }

  /** Rows come in the same datagram as their record. A dump may span many. */
  endMessage(): void {
    if (this.#open) this.#close();
  }

  releaseBoot(): void {
    if (this.#boot) this.#ready.push(...this.#bootRecords());
    this.#boot = undefined;
  }

  /** Puts a record from a binary frame after the text so far. A boot that the text has announced is not another. */
  interpose(draft: Draft): Draft[] {
    const isAnnounced = draft.event === "boot" && !this.boots.isNewBoot(LAST_STAGE + 1);
    if (draft.event === "boot" && !isAnnounced) this.boots.begin();
    if (draft.event === "boot") this.boots.learnFirmware(draft.properties);
    if (draft.event !== "gap") this.boots.finish();
    this.flush();
    return [...this.take(), isAnnounced ? { ...draft, event: undefined } : draft];
  }

  addGap(gap: Draft): void {
    if (!this.#dump && !this.#open) return this.#emit(gap);
    if (this.#gaps.push(gap) >= MAX_BOOT_RECORDS) this.#close();
  }

  /** A line that could not be read ends the open record or dump. */
  addUnread(draft: Draft): void {
    this.#close();
    this.#emit(draft);
  }

  addBlank(): void {
    if (this.#open) this.#open.blanks++;
    this.#dump?.addBlank();
    if (this.#dump?.isComplete) this.#close();
  }

  add(line: Line): void {
    if (line.grammar?.isStructured && !this.#dump?.isCrash) this.#addRecord(line);
    else this.#addText(line);
    this.#previous = line.body;
  }

  #addText(line: Line): void {
    const suspects = this.#suspects(line);
    const banner = suspects && this.#findBanner(line, suspects);
    if (banner && banner.match.index > 0 && this.#splitAtBanner(line, banner)) return;
    if (banner) return this.#addBanner(line, banner);
    const gap = suspects && this.#findDrop(line, suspects);
    if (this.#dump && this.#addToDump(this.#dump, line)) return gap && this.addGap(gap);
    const start = suspects && this.#findDumpStart(line, suspects);
    // A stack trace belongs to the record that it follows.
    if (this.#open && !gap && start?.rule.level !== "fatal" && this.#join(line)) return;
    if (suspects) this.#readBootDetails(line);
    if (start) this.#startDump(line, start);
    else this.#addRecord(gap ? { ...line, draft: gap, grammar: undefined } : line);
  }

  /** The profiles whose markers may match the line, its own first. For most lines, none. */
  #suspects({ rules, body, grammar }: Line): readonly Rules[] | undefined {
    if (grammar?.hasLevel || this.catalogue.candidates.length === 0)
      return rules.mayBeMarked(body) ? [rules] : undefined;
    return this.catalogue.mayBeMarked(body) ? [rules, ...this.catalogue.candidates] : undefined;
  }

  #findBanner(line: Line, suspects: readonly Rules[]): Banner | undefined {
    for (const rules of suspects) {
      const found = findMarker(rules.banners, line.body, line.draft.logger, rules === line.rules);
      if (!found) continue;
      const { notAfter, needsStamp } = found.marker;
      const lacksStamp = needsStamp && this.boots.hasSeenUptime && uptimeOf(line) === undefined;
      return lacksStamp || notAfter?.test(this.#previous) ? undefined : { rules, ...found };
    }
    return undefined;
  }

  #findDumpStart(line: Line, suspects: readonly Rules[]): DumpStart | undefined {
    for (const rules of suspects) {
      const start = findDumpStart(rules, line, rules === line.rules);
      // Another profile's stack trace is not looked for in a line that has a header.
      if (start && (rules === line.rules || start.rule.level !== "info" || !line.grammar)) return start;
    }
    return undefined;
  }

  #findDrop({ body, draft, rules: own }: Line, suspects: readonly Rules[]): Draft | undefined {
    for (const rules of suspects) {
      const found = findMarker(rules.drops, body, draft.logger, rules === own);
      if (!found) continue;
      const lost = Number(found.match.groups?.lost);
      const gap = gapDraft({
        ...draft.properties,
        reason: "device",
        lost: Number.isSafeInteger(lost) ? lost : undefined,
      });
      return { ...gap, message: draft.message, logger: draft.logger };
    }
    return undefined;
  }

  /** A reset can cut a line short and glue the banner to it. Noise before a banner stays with it. */
  #splitAtBanner(line: Line, banner: Banner): boolean {
    const tail = line.body.slice(banner.match.index);
    const headText = line.text.slice(0, -tail.length);
    if (!line.text.endsWith(tail) || headText.trim() === "") return false;
    const head = this.reader.read(headText, headText);
    const suspects = this.#suspects(head);
    if (suspects && this.#findBanner(head, suspects)) return false;
    if (!head.grammar && !this.#dump && !(suspects && this.#findDumpStart(head, suspects))) return false;
    const raw = line.draft.properties?.raw;
    if (raw !== undefined) head.draft.properties = { ...head.draft.properties, raw };
    this.add(head);
    const draft: Draft = { level: "info", message: tail };
    this.#addBanner({ text: tail, body: tail, draft, rules: banner.rules, grammar: undefined }, banner);
    return true;
  }

  #addBanner(line: Line, { rules, marker, match }: Banner): void {
    this.#close();
    this.reader.follow(rules);
    if (this.boots.isNewBoot(marker.stage)) {
      this.releaseBoot();
      this.boots.begin(marker.stage);
      this.#boot = [];
    }
    this.boots.reach(marker.stage);
    this.boots.learn(match.groups, rules);
    const uptimeMs = uptimeOf(line);
    if (uptimeMs !== undefined) this.boots.seeUptime(uptimeMs);
    this.#emit(line.draft);
    const isAllSaid = marker.stage === LAST_STAGE && rules.bootDetails.length === 0;
    if (isAllSaid || findMarker(rules.bootEnds, line.body, line.draft.logger)) this.releaseBoot();
  }

  #readBootDetails({ rules, body, draft }: Line): void {
    this.boots.learn(findMarker(rules.bootDetails, body, draft.logger)?.match.groups, rules);
    if (findMarker(rules.handovers, body, draft.logger)) this.boots.handOver();
  }

  #addToDump(dump: Dump, line: Line): boolean {
    const fits = dump.accepts(line);
    if (fits) dump.add(line);
    if (!fits || dump.isComplete) this.#close();
    return fits;
  }

  #startDump(line: Line, start: DumpStart): void {
    this.#close();
    if (start.rule.level !== "info") this.releaseBoot();
    if (start.rule.level !== "info" || !this.reader.isSettled) this.reader.follow(start.rules);
    const uptimeMs = uptimeOf(line);
    if (uptimeMs !== undefined) this.boots.seeUptime(uptimeMs);
    this.#dump = new Dump(start, line, this.boots.firmware);
    if (this.#dump.isComplete) this.#close();
  }

  #join({ body, draft: row, grammar }: Line): boolean {
    const open = this.#open!;
    const length = open.length + open.blanks + body.length + 1;
    if (grammar || length > MAX_JOINED_LENGTH) return false;
    const match = open.continues.map((pattern) => pattern.exec(body)).find(Boolean);
    if (!match) return false;
    const { draft } = open;
    const { key, value } = match.groups ?? {};
    if (key === undefined) draft.message += "\n".repeat(open.blanks + 1) + body;
    else addProperty((draft.properties ??= {}), key, value);
    const raw = [draft.properties?.raw, row.properties?.raw].filter((text) => typeof text === "string").join("\n");
    if (raw) draft.properties = { ...draft.properties, raw };
    open.blanks = 0;
    open.length = length;
    return true;
  }

  #addRecord(line: Line): void {
    const { draft, grammar } = line;
    if (this.#open ?? this.#dump) this.#close();
    const uptimeMs = uptimeOf(line);
    if (uptimeMs !== undefined) {
      if (this.boots.fallsBack(uptimeMs)) this.#markUnannouncedBoot(line);
      this.boots.seeUptime(uptimeMs);
    }
    if (
      this.#boot &&
      ((uptimeMs ?? 0) > MAX_BOOT_UPTIME_MS || findMarker(line.rules.bootEnds, line.body, draft.logger))
    )
      this.releaseBoot();
    if (grammar?.continues)
      this.#open = { draft, continues: grammar.continues, blanks: 0, length: draft.message.length };
    else this.#emit(draft);
  }

  #markUnannouncedBoot({ draft, rules }: Line): void {
    this.releaseBoot();
    this.boots.begin();
    draft.event = "boot";
    draft.properties = { ...draft.properties, banner_missed: true };
    if (rules.bootEnds.length > 0) this.#boot = [];
  }

  /** Ends the open record or dump. */
  #close(): void {
    if (this.#dump?.isCrash) this.boots.finish();
    const last = this.#dump?.toDraft() ?? this.#open?.draft;
    this.#dump = this.#open = undefined;
    if (last) this.#emit(last);
    if (this.#gaps.length > 0) for (const gap of this.#gaps.splice(0)) this.#emit(gap);
  }

  #emit(draft: Draft): void {
    if (!this.#boot) this.#ready.push(draft);
    else if (this.#boot.push(draft) >= MAX_BOOT_RECORDS) this.releaseBoot();
  }

  #bootRecords(): Draft[] {
    const [banner, ...rest] = this.#boot ?? [];
    if (!banner) return [];
    const properties = { ...banner.properties, ...this.boots.facts };
    return [
      { ...banner, event: "boot", properties: Object.keys(properties).length > 0 ? properties : undefined },
      ...rest,
    ];
  }
}
