/**
 * Turns lines into records, in their order. It holds lines back in three cases: a record that more lines may join,
 * a dump, and the lines after a boot banner while the reset reason and the version are still to come.
 */
import { addProperty } from "../record/properties.js";
import type { Draft } from "../record/record.js";
import type { BootTracker } from "./boots.js";
import type { Catalogue } from "./catalogue.js";
import { Dump, DUMP_SILENCE_MS, MAX_JOINED_LENGTH, uptimeOf, type DumpStart } from "./dump.js";
import type { Line, LineReader } from "./line-reader.js";
import { findMarker, LAST_STAGE } from "./markers.js";
import type { Pattern } from "./patterns.js";
import { Suspects, type Banner } from "./suspects.js";

const MAX_BOOT_RECORDS = 100;
const MAX_BOOT_UPTIME_MS = 5000;
const BOOT_SILENCE_MS = 1000;
/** The rows of a hexdump or a stack trace come in one burst. */
const JOIN_SILENCE_MS = 300;

export class Assembler {
  #ready: Draft[] = [];
  /** A boot record that waits for its details, and the records behind it. */
  #boot: Draft[] | undefined;
  #open: { draft: Draft; sender: string | undefined; continues: Pattern[]; blanks: number; length: number } | undefined;
  #dump: Dump | undefined;
  /** Gaps that follow the open record or dump. */
  #gaps: Draft[] = [];
  #previous = "";
  /** Of the last line that had an uptime. */
  #sender: string | undefined;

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
    const dump = this.#dump;
    const held = dump ? [dump.toDraft(), ...dump.interjections] : this.#open ? [this.#open.draft] : [];
    return [...this.#bootRecords(), ...held, ...this.#gaps, ...(dump?.strays.map(({ draft }) => draft) ?? [])];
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
    const uptimeMs = draft.properties?.uptime_ms;
    if (typeof uptimeMs === "number") this.boots.latestUptimeMs = uptimeMs;
    if (draft.event === "crash") draft.properties = { ...this.boots.inheritance, ...draft.properties };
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

  /** A piece of a line is not cut again, so no line costs more than a few readings. */
  add(line: Line, isPiece = false): void {
    // A shell draws its prompt between the lines of a dump, too.
    if (!line.grammar && line.body === "" && (this.#dump ?? this.#open)) return this.addBlank();
    line.previous = this.#previous;
    if (this.boots.isReplayed(uptimeOf(line))) this.addUnread(line.draft);
    else if (line.grammar?.isStructured && !this.#dump?.isCrash) this.#addRecord(line);
    else this.#addText(line, isPiece);
    this.#previous = line.body;
  }

  #addText(line: Line, isPiece: boolean): void {
    // Such a line starts with a prompt.
    if (!line.grammar && line.sender === undefined && line.text !== line.draft.message) this.boots.endReplay();
    const suspects = Suspects.of(line, this.catalogue);
    const start = suspects?.dumpStart();
    if (suspects && !isPiece && start?.index !== 0 && this.#splitAtDump(line, suspects)) return;
    const banner = suspects && this.#findBanner(line, suspects);
    if (banner && banner.match.index > 0 && this.#splitAtBanner(line, banner)) return;
    if (banner) return this.#addBanner(line, banner);
    const gap = suspects?.drop();
    if (this.#dump && this.#addToDump(this.#dump, line, start, gap)) return;
    // A stack trace belongs to the record that it follows.
    if (this.#open && !gap && start?.rule.level !== "fatal" && this.#join(line)) return;
    if (suspects) this.#readBootDetails(line);
    if (start) this.#startDump(line, start);
    else this.#addRecord(gap ? { ...line, draft: gap, grammar: undefined } : line);
  }

  #findBanner(line: Line, suspects: Suspects | undefined): Banner | undefined {
    const banner = suspects?.banner();
    const { notAfter, needsStamp } = banner?.marker ?? {};
    const lacksStamp = needsStamp && this.boots.hasSeenUptime && uptimeOf(line) === undefined;
    return lacksStamp || notAfter?.test(line.previous) ? undefined : banner;
  }

  /** What stands before the end of a line, as a line of its own. */
  #headOf(line: Line, tail: string): Line | undefined {
    const text = line.text.slice(0, -tail.length);
    if (!line.text.endsWith(tail) || text.trim() === "") return undefined;
    const head = this.reader.readPiece(line, text);
    const raw = line.draft.properties?.raw;
    if (raw !== undefined) head.draft.properties = { ...head.draft.properties, raw };
    return head;
  }

  /** A crash does not wait for the line that is being printed. */
  #splitAtDump(line: Line, suspects: Suspects): boolean {
    const text = suspects.interruption();
    if (text === undefined) return false;
    const tail = this.reader.readPiece(line, text);
    // A logged sentence may quote a dump's words.
    const isSentence = line.draft.logger !== undefined && !tail.grammar && line.body.at(-text.length - 1) === " ";
    const head = isSentence || !Suspects.of(tail, this.catalogue)?.dumpStart() ? undefined : this.#headOf(line, text);
    if (!head) return false;
    this.add(head, true);
    this.add(tail, true);
    return true;
  }

  /** A reset can cut a line short and glue the banner to it. Noise before a banner stays with it. */
  #splitAtBanner(line: Line, banner: Banner): boolean {
    const text = line.body.slice(banner.match.index);
    const head = this.#headOf(line, text);
    if (!head) return false;
    const suspects = Suspects.of(head, this.catalogue);
    if (this.#findBanner(head, suspects) || !(head.grammar ?? this.#dump ?? suspects?.dumpStart())) return false;
    this.add(head, true);
    this.#addBanner(this.reader.readPiece(line, text), banner);
    return true;
  }

  #addBanner(line: Line, { rules, marker, match }: Banner): void {
    this.#close();
    if (line.sender === undefined && !marker.isUnordered) this.reader.follow(rules);
    if (this.boots.startsBoot(marker)) {
      this.releaseBoot();
      this.boots.begin(marker.stage);
      this.#boot = [];
    }
    this.boots.reach(marker);
    this.boots.learn(match.groups, rules);
    this.#seeUptime(line);
    this.#emit(line.draft);
    const isAllSaid = marker.stage === LAST_STAGE && rules.bootDetails.length === 0;
    if (isAllSaid || findMarker(rules.bootEnds, line)) this.releaseBoot();
  }

  #readBootDetails(line: Line): void {
    const { rules } = line;
    this.boots.learn(findMarker(rules.bootDetails, line)?.match.groups, rules);
    if (findMarker(rules.handovers, line)) this.boots.handOver();
    if (findMarker(rules.chains, line)) this.boots.expectLoader();
    if (findMarker(rules.replays, line)) this.boots.startReplay();
  }

  #addToDump(dump: Dump, line: Line, start: DumpStart | undefined, gap: Draft | undefined): boolean {
    const isTaken = dump.offer(line, start);
    if (!isTaken || dump.isComplete) this.#close();
    // A stray's gap is found when the stray is read again.
    if (isTaken && gap && dump.strays.at(-1) !== line) this.addGap(gap);
    return isTaken;
  }

  #startDump(line: Line, start: DumpStart): void {
    this.#close();
    const { rule, rules } = start;
    if (rule.level !== "info") this.releaseBoot();
    if (line.sender === undefined && (rule.level !== "info" || !this.reader.isSettled)) this.reader.follow(rules);
    this.#seeUptime(line);
    this.#dump = new Dump(start, line, this.boots.inheritance, this.boots.lastCrash);
    if (this.#dump.isComplete) this.#close();
  }

  #join({ printed, body: bare, draft: row, grammar, sender }: Line): boolean {
    const open = this.#open!;
    const { draft } = open;
    // When the record had no terminal's stamp, a date at the start of this line is part of its text.
    const body = row.properties?.host_time !== undefined && draft.properties?.host_time === undefined ? printed : bare;
    const length = open.length + open.blanks + body.length + 1;
    if (grammar || sender !== open.sender || length > MAX_JOINED_LENGTH) return false;
    const match = open.continues.map((pattern) => pattern.exec(body)).find(Boolean);
    if (!match) return false;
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
    const { draft, grammar, sender } = line;
    if (this.#open ?? this.#dump) this.#close();
    const uptimeMs = uptimeOf(line);
    if (uptimeMs !== undefined && sender === this.#sender && this.boots.fallsBack(uptimeMs))
      this.#markUnannouncedBoot(line);
    this.#seeUptime(line, uptimeMs);
    if (this.#boot && ((uptimeMs ?? 0) > MAX_BOOT_UPTIME_MS || findMarker(line.rules.bootEnds, line)))
      this.releaseBoot();
    if (grammar?.continues)
      this.#open = { draft, sender, continues: grammar.continues, blanks: 0, length: draft.message.length };
    else this.#emit(draft);
  }

  #seeUptime(line: Line, uptimeMs = uptimeOf(line)): void {
    if (uptimeMs === undefined) return;
    this.boots.seeUptime(uptimeMs);
    this.#sender = line.sender;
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
    const dump = this.#dump;
    if (dump?.isCrash) {
      this.boots.finish();
      this.boots.lastCrash = dump.asPast;
    }
    const last = dump?.toDraft() ?? this.#open?.draft;
    this.#dump = this.#open = undefined;
    if (last) this.#emit(last);
    if (dump) for (const draft of dump.interjections) this.#emit(draft);
    if (this.#gaps.length > 0) for (const gap of this.#gaps.splice(0)) this.#emit(gap);
    if (!dump?.strays.length) return;
    for (const stray of dump.strays) this.#addText(stray, true);
    this.#close();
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
