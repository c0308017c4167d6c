/**
 * A server says "no responders" both for a subject that no stream is set up for and for a stream that is away. Only the
 * first may cost a record, so JetStream is asked which it is.
 */
import { TargetError } from "../../delivery/target.js";
import type { Clock } from "../../platform/clock.js";
import type { Reply } from "./session.js";

export const STREAM_NAMES = "$JS.API.STREAM.NAMES";
/** A stream that has taken a subject may have been deleted only to be made again. */
const REMAKING_MS = 600_000;
const MAX_SUBJECTS = 1000;

export class NoStream extends Error {
  constructor(readonly subject: string) {
    super(`no stream takes the subject ${subject}. Create one, or wait for its leader`);
  }
}

export class Subjects {
  /** Those that a stream has taken, each with the time since when it has had none. */
  readonly #taken = new Map<string, number | undefined>();

  constructor(private readonly clock: Clock) {}

  taken(subject: string): void {
    this.#taken.delete(subject);
    this.#taken.set(subject, undefined);
    if (this.#taken.size > MAX_SUBJECTS) this.#taken.delete(this.#taken.keys().next().value!);
  }

  /** `names` is the reply to a request for the streams of the subject. */
  weigh(failure: NoStream, names: Reply): Error {
    const { subject, message } = failure;
    if (names.denial) return new Error(`${message}. To give such records up, let the login publish to ${STREAM_NAMES}`);
    if (names.answer?.total !== 0 || names.answer.error) return failure;
    if (this.#taken.has(subject)) {
      const missingSince = this.#taken.get(subject) ?? this.clock.monotonic();
      this.#taken.set(subject, missingSince);
      if (this.clock.monotonic() - missingSince < REMAKING_MS) return failure;
    }
    return new TargetError("refused", `no stream takes the subject ${subject}`);
  }
}
