/** Keeps the manifest of the running agent's store, and notices when another store has taken that one's place. */
import { isDeepStrictEqual } from "node:util";
import type { Flash } from "../platform/file-system.js";
import { Wakeup } from "../platform/wakeup.js";
import { storeFolders } from "./folders.js";
import { FORMAT_VERSION, type DropReason } from "./header.js";
import { readManifest, writeManifest, type Manifest } from "./manifest.js";
import type { JournalOptions } from "./options.js";
import type { Recovered } from "./recovery.js";
import { listSegments, newestHeader } from "./segment.js";
import type { Stage } from "./stage.js";

export class ManifestKeeper {
  discardReason: DropReason | undefined;
  readonly storeTurnedUp = new Wakeup();
  readonly #folders: ReturnType<typeof storeFolders>;
  readonly #atStart: Pick<Recovered, "store" | "storeWasSeen" | "manifest" | "unsealedCutAt">;
  #written: Manifest | undefined;

  constructor(
    private readonly flash: Flash,
    private readonly options: Pick<JournalOptions, "dir" | "host">,
    { store, storeWasSeen, manifest, unsealedCutAt, discardReason }: Recovered,
    private readonly stage: Stage,
  ) {
    this.#folders = storeFolders(options.dir);
    this.#atStart = { store, storeWasSeen, manifest, unsealedCutAt };
    this.discardReason = discardReason;
  }

  /** Comes before each seal. The first marks the store as in use, so that the next start can tell a power cut. */
  async open(): Promise<void> {
    const { flash } = this;
    const folders = this.#folders;
    if (await this.#isOtherStore()) {
      // This run's numbers would be mixed up with the ones there.
      this.storeTurnedUp.wake();
      throw new Error("it holds a journal that was not there at the start");
    }
    if (this.#written) return this.saveDiscardReason();
    if ((await flash.sizeOf(folders.state)) !== undefined) await flash.remove(folders.state);
    await flash.makeFolder(folders.segments);
    await flash.makeFolder(folders.state);
    await flash.syncFolder(this.options.dir);
    await this.#write(this.#describeNow(false));
  }

  /** Everything has been sealed. */
  close(): Promise<void> {
    return this.#write(this.#describeNow(true));
  }

  /** Never rejects, since discarding may be what makes room for it. Without it, readers take a discard for damage. */
  async saveDiscardReason(): Promise<void> {
    const { discardReason } = this;
    if (this.#written && this.#written.discardReason !== discardReason)
      await this.#write({ ...this.#written, discardReason }).catch(() => {});
  }

  async #isOtherStore(): Promise<boolean> {
    const found = await readManifest(this.flash, this.#folders.manifest);
    if (found?.issuing === this.stage.open.header.journal) return false;
    if (found) return this.#written !== undefined || !isDeepStrictEqual(found, this.#atStart.manifest);
    if (this.#written || this.#atStart.storeWasSeen) return false;
    return (await newestHeader(await listSegments(this.flash, this.#folders.segments))) !== undefined;
  }

  #describeNow(closed: boolean): Manifest {
    const { journal, skipped } = this.stage.open.header;
    // It vouches for nothing that is only staged, or a power cut that takes that would pass for damage.
    const { firstSeq, dropReason } = this.stage.runs.find(({ header }) => header.skipped === skipped)!.header;
    return {
      version: FORMAT_VERSION,
      journal: this.#atStart.store,
      issuing: journal,
      host: this.options.host,
      lastSeq: firstSeq - 1,
      skipped,
      closed,
      cutAt: closed ? undefined : this.#atStart.unsealedCutAt,
      discardReason: this.discardReason,
      dropReason,
    };
  }

  async #write(manifest: Manifest): Promise<void> {
    await this.flash.makeFolder(this.#folders.state);
    await writeManifest(this.flash, this.#folders.manifest, manifest);
    this.#written = manifest;
  }
}
