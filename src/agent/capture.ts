/** One running source: its lifecycle, its state and the context that it works in. Its bytes go to its intake. */
import { setImmediate as nextTurn } from "node:timers/promises";
import { firmwareStore } from "../firmware/index.js";
import { Intake, type IntakeSurroundings } from "../intake/intake.js";
import type { IntakeStatus } from "../intake/status.js";
import { storeFolders } from "../journal/folders.js";
import type { Journal } from "../journal/journal.js";
import { runQuery } from "../journal/query.js";
import type { Slot } from "../journal/state.js";
import type { Clock } from "../platform/clock.js";
import type { Level } from "../record/level.js";
import { AGENT_SOURCE, type Draft, type LogRecord } from "../record/record.js";
import type { ByteStream, SharedPort, Source, SourceContext } from "../sources/source.js";
import type { SourceDetails } from "../sources/status.js";
import { Supervisor } from "../sources/supervisor.js";
import type { SourceConfig } from "./parts-config.js";
import type { SourceStatus } from "./status.js";

export class Capture implements SourceContext {
  readonly name: string;
  readonly clock: Clock;
  readonly seqAtStart: number;
  readonly seqAtOpen: number;
  readonly #journal: Journal;
  readonly #supervisor: Supervisor;
  readonly #intake: Intake;
  readonly #status: Omit<SourceStatus, keyof IntakeStatus>;
  readonly #children = new Set<Capture>();

  constructor(
    readonly config: SourceConfig,
    private readonly surroundings: IntakeSurroundings,
    readonly isChild = false,
  ) {
    this.name = config.name;
    this.clock = surroundings.world.clock;
    this.#journal = surroundings.journal;
    this.seqAtStart = this.#journal.lastSeq;
    this.seqAtOpen = this.#journal.seqAtOpen;
    this.#status = { type: config.definition.type, state: "starting" };
    this.#intake = new Intake(config, surroundings, this);
    this.#supervisor = new Supervisor(this, () =>
      Promise.allSettled([...this.#children].map((child) => this.#stopChild(child))),
    );
  }

  get stopping(): AbortSignal {
    return this.#supervisor.stopping;
  }

  get storeFolders(): string[] {
    const { dir, runFolder } = this.#journal.options;
    const { segments, state } = storeFolders(dir);
    return [segments, state, firmwareStore(dir).folder, runFolder];
  }

  /** May be changed while it runs. */
  get minLevel(): Level {
    return this.#intake.minLevel;
  }

  set minLevel(level: Level) {
    for (const capture of this.family()) capture.#intake.minLevel = level;
  }

  get port(): SharedPort | undefined {
    return this.#supervisor.source?.port;
  }

  /** Itself, and the sources that its glob has started. */
  family(): Capture[] {
    return [this, ...this.#children];
  }

  async start(start?: (context: SourceContext) => Source): Promise<void> {
    await this.#intake.start();
    await this.#supervisor.start(() => start?.(this) ?? this.config.definition.start(this.config.options, this));
  }

  async stop(): Promise<void> {
    await this.#supervisor.stop().finally(() => this.#intake.stop());
  }

  async startChild(name: string, path: string, start?: (context: SourceContext) => Source): Promise<Source> {
    const options = { ...this.config.options, min_level: this.minLevel, path };
    const child = new Capture({ ...this.config, name, options }, this.surroundings, true);
    const close = (): Promise<void> => this.#stopChild(child);
    this.#children.add(child);
    try {
      await child.start(start);
    } catch (error) {
      await close();
      throw error;
    }
    return { close };
  }

  #stopChild(child: Capture): Promise<void> {
    return child.stop().finally(() => this.#children.delete(child));
  }

  status(): SourceStatus {
    const isPaused = this.#journal.isBlocked && !["waiting", "lent", "ended"].includes(this.#status.state);
    return { ...this.#status, ...this.#intake.status(), state: isPaused ? "blocked" : this.#status.state };
  }

  openStream(peer?: string): ByteStream {
    return this.#intake.openStream(peer);
  }

  pushMessage(bytes: Buffer, sender?: string, peer?: string): void {
    this.#intake.pushMessage(bytes, sender, peer);
  }

  pushDrafts(drafts: readonly Draft[]): void {
    this.#intake.pushDrafts(drafts);
  }

  async ready(signal = this.stopping): Promise<void> {
    await nextTurn();
    while (this.surroundings.isBusy() && !signal.aborted) await this.#journal.waitForProgress(signal);
  }

  isBusy(): boolean {
    return this.surroundings.isBusy();
  }

  sync(): Promise<void> {
    return this.#journal.sync();
  }

  storeTrouble(): string | undefined {
    return this.#journal.trouble;
  }

  canStore(draft: Draft): boolean {
    return this.#journal.canHold(draft);
  }

  storedAfter(seq: number, newest?: number): AsyncIterable<readonly LogRecord[]> {
    return runQuery(this.#journal, { after: seq, newest });
  }

  lastSeq(): number {
    return this.#journal.lastSeq;
  }

  saved<T>(key: string): Slot<T> {
    return this.#journal.state.slot(`source/${this.name}/${key}`);
  }

  savedChildren(): string[] {
    return [...new Set(this.#journal.state.keys(`source/${this.name}.`).map((key) => key.split("/")[1]!))];
  }

  savedOfChild<T>(name: string, key: string): Slot<T> {
    return this.#journal.state.slot(`source/${name}/${key}`);
  }

  forgetChild(name: string): void {
    const { state } = this.#journal;
    for (const key of state.keys(`source/${name}/`)) state.slot(key).set(undefined);
  }

  setState(state: string, problem?: string): void {
    if (problem && problem !== this.#status.last_error)
      this.surroundings.world.diagnose(`source "${this.name}": ${problem}`);
    // A glob's own source never has anything to say: its matches do.
    const isExcused = (name: string): boolean => name === "lent" || name === "watching";
    if (isExcused(state) !== isExcused(this.#status.state)) this.#intake.excuseSilence(isExcused(state));
    this.#status.state = state;
    this.#status.last_error = problem;
  }

  fail(error: unknown): void {
    this.#supervisor.fail(error);
  }

  setDetails(details: SourceDetails): void {
    Object.assign(this.#status, details);
  }

  note(draft: Draft): void {
    this.#journal.append(
      [{ ...draft, logger: this.name, properties: { source: this.name, ...draft.properties } }],
      AGENT_SOURCE,
    );
  }
}
