/**
 * Copies a gateway's segments as they are. A segment only grows, so what the copy lacks of one is its end: bytes are
 * appended as they come, and whatever stops a pull, the next goes on from the last whole block. What the gateway has
 * not sealed yet is kept in files of its own, until a later pull brings the sealed blocks.
 */
import { existsSync } from "node:fs";
import { join } from "node:path";
import type { SegmentList } from "../api/protocol.js";
import { listFirmware, readFirmware, saveFirmware, type FirmwareSummary } from "../firmware/manage.js";
import { storeFolders } from "../journal/folders.js";
import { decodeHeader, FORMAT_VERSION, newerFormatError, type RunHeader } from "../journal/header.js";
import { reconcile } from "../journal/histories.js";
import { readManifest, writeManifest } from "../journal/manifest.js";
import { writeSegment } from "../journal/moving-blocks.js";
import { endOf, isSegmentName, listSegments, newestHeader, Segment, segmentName } from "../journal/segment.js";
import { errorCode, LogferryError } from "../platform/errors.js";
import { withFile } from "../platform/file-system.js";
import { lockFolder } from "../platform/lock.js";
import type { World } from "../platform/world.js";
import { ask, askJson, LinkDown, notAnAgent, PATIENCE_MS, readWhole, Reconnection, type Link } from "./link.js";

export interface Progress {
  /** What this pull has fetched, and has to. */
  fetchedBytes: number;
  missingBytes: number;
}

interface Pulled extends Progress {
  host: string;
  /** What the copy had already. */
  presentBytes: number;
}

type Listed = SegmentList["segments"][number];

/** Where to go on from. A power cut here can leave rubbish at the end of a file, so the last block is checked. */
async function intactBytes(local: Segment | undefined, { bytes }: Listed): Promise<number> {
  if (!local) return 0;
  const blocks = (await local.blocks()).filter((block) => endOf(block) <= bytes);
  const last = blocks.at(-1);
  return !last || (await local.readRecords(last)) ? endOf(last) : last.offset;
}

export class Pull {
  readonly #reconnection: Reconnection;
  readonly #folders: ReturnType<typeof storeFolders>;
  readonly #progress: Progress = { fetchedBytes: 0, missingBytes: 0 };

  constructor(
    private readonly link: Link,
    private readonly dir: string,
    private readonly world: World,
    private readonly signal: AbortSignal,
    private readonly onProgress: (progress: Progress) => void,
  ) {
    this.#reconnection = new Reconnection(link, world, signal);
    this.#folders = storeFolders(dir);
  }

  async run(): Promise<Pulled> {
    const { flash } = this.world;
    // An agent's store need not have a database yet, so it is the copy that carries a mark.
    const mark = join(this.#folders.state, "pulled");
    if (existsSync(this.#folders.manifest) && !existsSync(mark))
      throw new LogferryError("STORE_NOT_A_COPY", `${this.dir} is an agent's own store. Pull into another folder.`);
    const notSealed = await this.#seal();
    await flash.makeFolder(this.#folders.segments);
    await flash.makeFolder(this.#folders.state);
    const unlock = await lockFolder(this.dir);
    if (!unlock)
      throw new LogferryError("STORE_LOCKED", `${this.dir} is in use by another logferry. Wait for it to end.`);
    try {
      await withFile(flash.open(mark, "create"), (file) => file.sync());
      return await this.copyJournal(() => this.#copyFirmware(), notSealed);
    } finally {
      unlock();
    }
  }

  /** `first` runs once the gateway is known to be the copy's own. */
  async copyJournal(first?: () => Promise<void>, notSealed = ""): Promise<Pulled> {
    const { flash, diagnose } = this.world;
    const local = await listSegments(flash, this.#folders.segments);
    // The stage comes first: what leaves it meanwhile is in the list.
    const staged = await this.#fetchStage(local);
    let list = await this.#list();
    await this.#refuseOtherStore(list, local);
    if (!staged && notSealed && list.staged > 0)
      diagnose(`the newest ${list.staged} records are not sealed yet, and stay for the next pull. ${notSealed}`);
    await first?.();
    const presentBytes = await this.#copy(list);
    // The errors of a segment that was discarded meanwhile are now in one that the list did not have.
    if (this.#progress.fetchedBytes < this.#progress.missingBytes) await this.#copy((list = await this.#list()));
    const shown = new Map(list.segments.map(({ name, bytes }) => [name, bytes]));
    for (const { header, bytes } of staged ?? []) {
      this.#progress.fetchedBytes += bytes.length;
      await this.#moveAside(segmentName(header.firstSeq, header.writtenAt, "staged"), header.journal);
      const { name } = await writeSegment(flash, this.#folders.segments, header, "staged", bytes);
      if (header.lastSeq > list.manifest.lastSeq) shown.set(name, bytes.length);
    }
    await reconcile(flash, this.dir, shown);
    return { ...this.#progress, presentBytes, host: list.manifest.host };
  }

  async #persist<T>(attempt: () => Promise<T>): Promise<T> {
    for (;;) {
      try {
        const result = await attempt();
        this.#reconnection.progressed();
        return result;
      } catch (error) {
        await this.#reconnection.after(error, PATIENCE_MS);
      }
    }
  }

  /** Gives the reason if the gateway would not. */
  async #seal(): Promise<string | undefined> {
    try {
      await this.#persist(() =>
        askJson<{ sealed_seq: number }>(this.link, "POST", "/v1/seal", "sealed_seq", this.signal),
      );
      return undefined;
    } catch (error) {
      if (errorCode(error) === "ROLE_TOO_LOW") return "Sealing them takes the role admin.";
      if (errorCode(error) === "STORE_NOT_SEALED") return (error as Error).message;
      throw error;
    }
  }

  async #list(): Promise<SegmentList> {
    const { link, signal } = this;
    const list = await this.#persist(() => askJson<SegmentList>(link, "GET", "/v1/segments", "manifest", signal));
    if (list.manifest.version > FORMAT_VERSION) throw newerFormatError(link.name, list.manifest.version);
    // The names become paths here.
    if (!list.segments.every(({ name }) => isSegmentName(name))) throw notAnAgent(link, "a name that is no segment's");
    return list;
  }

  /** Undefined from a released gateway, which cannot show its stage. */
  async #fetchStage(local: readonly Segment[]): Promise<{ header: RunHeader; bytes: Buffer }[] | undefined> {
    const { link, signal } = this;
    const had = await newestHeader(local.filter(({ layer }) => layer === "staged"));
    const path = `/v1/stage${had ? `?after=${had.lastSeq}&after_journal=${had.journal}` : ""}`;
    let rest: Buffer;
    try {
      rest = await this.#persist(async () => readWhole(await ask(link, "GET", path, signal)));
    } catch (error) {
      if (errorCode(error) === "NO_SUCH_ROUTE") return undefined;
      throw error;
    }
    const blocks = [];
    for (let found; (found = decodeHeader(rest, link.name)) && found.blockBytes <= rest.length;) {
      blocks.push({ header: found.header, bytes: rest.subarray(0, found.blockBytes) });
      rest = rest.subarray(found.blockBytes);
    }
    return blocks;
  }

  /** Clones share a store's id, so under another host it takes more than the id to be the same gateway. */
  async #refuseOtherStore({ manifest, segments }: SegmentList, local: readonly Segment[]): Promise<void> {
    const own = await readManifest(this.world.flash, this.#folders.manifest);
    if (!own) return;
    const theirs = [manifest.issuing ?? manifest.journal, ...segments.map(({ journal }) => journal)];
    const ours = await Promise.all(local.map(async (segment) => (await segment.firstHeader())?.journal));
    const sharesJournal = [own.issuing ?? own.journal, ...ours].some((id) => id && theirs.includes(id));
    if (own.host === manifest.host && (sharesJournal || own.journal === manifest.journal)) return;
    if (sharesJournal)
      return this.world.diagnose(
        `warning: ${this.dir} was a copy of ${own.host}. Taking ${manifest.host} for its new name. If that is a clone, give it a folder of its own.`,
      );
    throw new LogferryError(
      "STORE_OTHER_JOURNAL",
      `${this.dir} holds journal ${own.issuing ?? own.journal} of ${own.host}, and ${this.link.name} has journal ${manifest.issuing ?? manifest.journal} of ${manifest.host}. Pull into another folder.`,
    );
  }

  /** A gateway that is restored, and boots in 1970 again, can give another segment the same name. */
  async #moveAside(name: string, journal: string | undefined): Promise<void> {
    const { flash } = this.world;
    const folder = this.#folders.segments;
    const bytes = await flash.sizeOf(join(folder, name));
    const segment = new Segment(flash, folder, name, bytes ?? 0);
    const header = bytes ? await segment.firstHeader() : undefined;
    if (!header || header.journal === (journal ?? header.journal)) return;
    for (let time = header.writtenAt; ; time += 1000) {
      const path = join(folder, segmentName(segment.firstSeq, time, segment.layer));
      if ((await flash.sizeOf(path)) === undefined) return flash.rename(segment.path, path);
    }
  }

  async #copyFirmware(): Promise<void> {
    const { link, signal, dir } = this;
    const { firmware } = await this.#persist(() =>
      askJson<{ firmware: FirmwareSummary[] }>(link, "GET", "/v1/firmware", "firmware", signal),
    );
    const own = new Set(listFirmware(dir).map((summary) => JSON.stringify(summary)));
    for (const summary of firmware) {
      if (summary.error || own.has(JSON.stringify(summary))) continue;
      const path = `/v1/firmware/${encodeURIComponent(summary.file)}`;
      const bytes = await this.#persist(async () => readWhole(await ask(link, "GET", path, signal)));
      await saveFirmware(dir, readFirmware(bytes, { name: summary.file }));
    }
  }

  /** Gives the bytes that were there already. */
  async #copy({ manifest, segments }: SegmentList): Promise<number> {
    const { flash } = this.world;
    // First, so that readers of an unfinished copy get a gap for what it lacks.
    await writeManifest(flash, this.#folders.manifest, manifest);
    for (const { name, journal } of segments) await this.#moveAside(name, journal);
    const local = new Map((await listSegments(flash, this.#folders.segments)).map((one) => [one.name, one]));
    const starts: number[] = [];
    for (const listed of segments) starts.push(await intactBytes(local.get(listed.name), listed));
    const presentBytes = starts.reduce((sum, start) => sum + start, 0);
    const listedBytes = segments.reduce((sum, { bytes }) => sum + bytes, 0);
    this.#progress.missingBytes = this.#progress.fetchedBytes + listedBytes - presentBytes;
    for (const [index, listed] of segments.entries()) {
      if (starts[index]! < listed.bytes) await this.#copySegment(listed, starts[index]!, local.has(listed.name));
    }
    await flash.syncFolder(this.#folders.segments);
    return presentBytes;
  }

  async #copySegment({ name, bytes }: Listed, start: number, exists: boolean): Promise<void> {
    const { link, signal } = this;
    const { flash, diagnose } = this.world;
    const path = join(this.#folders.segments, name);
    let offset = start;
    try {
      await withFile(flash.open(path, exists ? "change" : "create"), async (file) => {
        await this.#persist(async () => {
          const { body } = await ask(link, "GET", `/v1/segments/${name}?offset=${offset}`, signal);
          for await (const chunk of body) {
            // What the segment has gained since it was listed is for the next pull.
            const wanted = chunk.subarray(0, bytes - offset);
            await file.write(offset, wanted);
            offset += wanted.length;
            this.#progress.fetchedBytes += wanted.length;
            this.#reconnection.progressed();
            this.onProgress(this.#progress);
          }
          if (offset < bytes) throw new LinkDown(link, `${name} ended early.`);
        });
        await file.sync();
      });
    } catch (error) {
      if (errorCode(error) !== "NO_SUCH_SEGMENT") throw error;
      diagnose(`the gateway discarded ${name} before it was copied. A gap will say what is lost.`);
      if (offset === 0) await flash.remove(path);
    }
  }
}
