/**
 * Decides what becomes of a record that the upstream has turned down alone. It is given up only on evidence that
 * neither an outage, nor a throttle, nor one bad server of two behind a balancer would give. Any outage on the way
 * ends the inquiry, and what it had found against records not yet given up is forgotten.
 */
import type { LogRecord } from "../record/record.js";
import { RefusalJudge, type WriteOutcome } from "./refusal-judge.js";
import type { TargetError } from "./target.js";

/** What an inquiry needs of the delivery loop. */
export interface Sending {
  /** What the upstream takes is settled, if it was owed. An outage throws: with `isPatient`, only a lasting one. */
  write(records: readonly LogRecord[], isPatient: boolean): Promise<WriteOutcome>;
  owes(record: LogRecord): boolean;
  /** Long enough for a throttle to let something through. */
  pause(): Promise<void>;
  giveUp(verdicts: ReadonlyMap<LogRecord, TargetError>): void;
  createProbe(): LogRecord;
}

type Suspects = Map<LogRecord, TargetError>;

/** A run of bad records is over once so many in a row are taken. */
const END_OF_RUN = 16;
/** So many taken since the last verdict make a calm. */
const CALM_RECORDS = 100;
const FIRST_STRETCH = 16;
/** A hang-up or a silence is weaker evidence than a refusal: a bad link gives those too. */
const UNANSWERED_ROUNDS = 2;
/** Twice in a row, since a balancer may send every other request to a broken server. */
const TRIES_IN_ROUND = 2;
/**
 * A balancer may also choose at random. The first refusal after a calm cannot know that yet, and costs little to repeat.
 * Once the upstream has both refused and taken one record, luck must be left a chance of one in a million.
 */
const TRIES = { afterCalm: 10, whenFickle: 20 };
/** An upstream is fickle until it has taken so many writes without contradicting itself. */
const FICKLE_WRITES = 64;

export class Inquiry {
  readonly judge: RefusalJudge;
  #takenSinceVerdict = Infinity;
  #isEvidenceWeak = false;
  #fickleWritesLeft = 0;

  constructor(private readonly sending: Sending) {
    this.judge = new RefusalJudge(async (records) => {
      const failure = await this.#write(records);
      if (failure) this.#contradicted(failure);
      return failure;
    }, sending.createProbe);
  }

  accepted(records: readonly LogRecord[]): void {
    this.judge.accepted(records);
    this.#takenSinceVerdict += records.length;
    if (this.#fickleWritesLeft > 0) this.#fickleWritesLeft--;
  }

  /** `queued` starts with the record that drew the failure. */
  async hold(queued: readonly LogRecord[], failure: TargetError): Promise<void> {
    this.#isEvidenceWeak = failure.failure === "unanswered";
    const suspects: Suspects = new Map([[queued[0]!, failure]]);
    if (this.#takenSinceVerdict < END_OF_RUN) await this.#siftRun(queued, suspects);
    else await this.#decide(suspects, false);
  }

  /**
   * Sends the records of a run one by one, and decides on whole stretches of them. So a run costs few repeats, and its
   * gaps become one. The price is that good records within it arrive before those gaps.
   */
  async #siftRun(queued: readonly LogRecord[], suspects: Suspects): Promise<void> {
    let takenInRow = 0;
    for (let next = 1, stretchEnd = FIRST_STRETCH; ; stretchEnd *= 4) {
      for (; next < Math.min(stretchEnd, queued.length) && takenInRow < END_OF_RUN; next++) {
        // A gap among them may have been joined to a new one.
        if (!this.sending.owes(queued[next]!)) continue;
        const failure = await this.#write([queued[next]!]);
        takenInRow = failure ? 0 : takenInRow + 1;
        if (failure) suspects.set(queued[next]!, failure);
        this.#isEvidenceWeak ||= failure?.failure === "unanswered";
      }
      await this.#decide(suspects, takenInRow > 0);
      if (next === queued.length || takenInRow === END_OF_RUN) return;
    }
  }

  async #decide(suspects: Suspects, hasJustTaken: boolean): Promise<void> {
    const [failure] = suspects.values();
    if (!failure) return;
    const isWeak = this.#isEvidenceWeak;
    const rounds = isWeak ? UNANSWERED_ROUNDS : 1;
    for (let round = 0; round < rounds && suspects.size > 0; round++) {
      if (round > 0 || !hasJustTaken) await this.judge.expectOthersTaken(failure);
      if (isWeak) await this.sending.pause();
      await this.#tryAgain(suspects);
    }
    const isAfterCalm = failure.failure === "refused" && this.#takenSinceVerdict >= CALM_RECORDS;
    const triesNeeded = (): number =>
      this.#fickleWritesLeft > 0 ? TRIES.whenFickle : isAfterCalm ? TRIES.afterCalm : 0;
    for (let tries = rounds * TRIES_IN_ROUND; tries < triesNeeded(); tries += TRIES_IN_ROUND)
      await this.#tryAgain(suspects);
    if (suspects.size === 0) return;
    // Two in a row, or a throttle might have had room for just the repeats. A fickle upstream may have failed for good.
    const controls = isWeak ? 2 : this.#fickleWritesLeft > 0 ? 1 : 0;
    for (let count = 0; count < controls; count++) await this.judge.expectOthersTaken(failure);
    this.sending.giveUp(suspects);
    suspects.clear();
    this.#takenSinceVerdict = 0;
  }

  async #tryAgain(suspects: Suspects): Promise<void> {
    for (const [suspect, failure] of suspects) {
      let refusals = 0;
      while (refusals < TRIES_IN_ROUND && (await this.#write([suspect]))) refusals++;
      if (refusals === TRIES_IN_ROUND) continue;
      suspects.delete(suspect);
      this.#contradicted(failure);
    }
  }

  #contradicted({ failure }: TargetError): void {
    if (failure !== "unanswered") this.#fickleWritesLeft = FICKLE_WRITES;
  }

  #write(records: readonly LogRecord[]): Promise<WriteOutcome> {
    return this.sending.write(records, !this.#isEvidenceWeak);
  }
}
