/** Follows one device's numbering and clock, and makes a record of each boot and each loss. */
import { gapDraft } from "../record/gap.js";
import type { Draft, Properties } from "../record/record.js";
import type { Build } from "./firmware.js";
import { buildProperties } from "./message.js";
import { STATUS, type DeviceStatus, type Frame } from "./wire.js";

/** Sequence numbers under this are used once after a cold boot; the others go round. */
const LAP = 128;
const EPOCH_MS = 0x10000;
/** So much damage with no frame between is reported without waiting for one. */
const MAX_UNREPORTED_BYTES = 4096;

function wireGap(lost: number | undefined, details?: Properties): Draft {
  const amount = lost === undefined ? "records may be" : lost === 1 ? "1 record" : `${lost} records`;
  return {
    ...gapDraft({ reason: "wire", lost, ...details }),
    message: `${amount} lost: damaged or missed on the wire`,
  };
}

export class Tally {
  build: Build | undefined;
  /** The number of the next record. Until a status has come, only its remainder by LAP may be right. */
  #next: number | undefined;
  #isNextExact = false;
  #dropped: number | undefined;
  #boots: number | undefined;
  #epoch: number | undefined;
  #last: Frame | undefined;
  #damage = { frames: 0, bytes: 0 };

  constructor(private readonly emit: (draft: Draft) => void) {}

  /** A frame that a reset interrupted is sent again, and may have been whole the first time. */
  isRepeat({ tag, sequence, time, type, token, values, isFromPreviousBoot }: Frame): boolean {
    const last = this.#last;
    if (last?.sequence !== sequence || last.time !== time || last.tag !== tag) return false;
    return (isFromPreviousBoot || type !== STATUS) && last.token === token && last.values.equals(values);
  }

  /** Gives the properties that every record has. */
  countRecord(frame: Frame): Properties {
    const { sequence, tag } = frame;
    const isOtherBuild = this.build !== undefined && this.build.tag !== tag;
    if (!this.build || isOtherBuild) this.build = { tag };
    if (isOtherBuild || (sequence < LAP && sequence < (this.#next ?? 0))) {
      this.#restart();
      this.#epoch = undefined;
      this.#emitBoot({});
      if (sequence >= LAP) {
        this.emit(wireGap(undefined));
        this.#next = this.#dropped = this.#boots = undefined;
      }
    }
    if (this.#next === undefined) [this.#next, this.#isNextExact] = [sequence, sequence < LAP];
    const from = Math.max(this.#next, LAP);
    const number = sequence < LAP ? sequence : from + ((sequence - from) & (LAP - 1));
    this.#reportMissing(number - this.#next);
    this.#next = number + 1;
    // The status that began a new epoch was lost. No uptime is better than a wrong one.
    if (frame.time < (this.#last?.time ?? 0)) this.#epoch = undefined;
    return this.#contextOf(frame);
  }

  countStatus(frame: Frame, status: DeviceStatus): void {
    const { buildId, queued, boots } = status;
    const isOtherBuild =
      this.build !== undefined && (this.build.tag !== frame.tag || (this.build.id ?? buildId) !== buildId);
    const wentBack = boots < (this.#boots ?? 0) || (this.#isNextExact && queued < this.#next!);
    const isCold = isOtherBuild || wentBack || (status.isBoot && boots === 1);
    const isWarm = !isCold && (status.isBoot || boots > (this.#boots ?? boots));
    if (this.build?.id !== buildId) this.build = { tag: frame.tag, id: buildId };
    this.#epoch = status.epoch;
    const context = this.#contextOf(frame);
    if (isCold) {
      this.#restart();
      this.#emitBoot(context);
    }
    const missing = queued - (this.#next ?? queued);
    this.#reportMissing(this.#isNextExact ? missing : missing & (LAP - 1));
    const lost = this.#dropped === undefined ? status.newlyDropped : (status.dropped - this.#dropped) >>> 0;
    if (lost > 0) this.emit(gapDraft({ reason: "device", lost }));
    // What a kept ring held, and what it dropped, came before the reset.
    if (isWarm) this.#emitBoot(context);
    [this.#next, this.#isNextExact, this.#dropped, this.#boots] = [queued, true, status.dropped, boots];
  }

  /** The next good frame's number says exactly what was lost, so damage waits for it. */
  countDamage(byteCount: number, wasFrame: boolean): void {
    this.#damage.bytes += byteCount;
    if (wasFrame) this.#damage.frames++;
    if (this.#damage.bytes < MAX_UNREPORTED_BYTES) return;
    const gap = wireGap(undefined, { lost_bytes: this.#damage.bytes });
    this.emit({ ...gap, message: `${this.#damage.bytes} bytes lost: neither frames nor text (wrong baud rate?)` });
    this.#damage = { frames: 0, bytes: 0 };
  }

  /** For when no number will come: at the end of the stream, or at a cold boot. */
  settleDamage(): void {
    this.#reportMissing(this.#damage.frames);
  }

  #restart(): void {
    if (this.#next !== undefined) this.settleDamage();
    [this.#next, this.#isNextExact, this.#dropped, this.#boots] = [0, true, 0, 1];
  }

  #reportMissing(count: number): void {
    if (count > 0) this.emit(wireGap(count));
    this.#damage = { frames: 0, bytes: 0 };
  }

  #emitBoot(context: Properties): void {
    const build = this.build!;
    const message = build.id ? `Booted build ${build.id}` : "Booted";
    this.emit({ level: "info", event: "boot", message, properties: { ...buildProperties(build), ...context } });
  }

  #contextOf(frame: Frame): Properties {
    this.#last = frame;
    const context: Properties = {};
    if (this.#epoch !== undefined) context.uptime_ms = this.#epoch * EPOCH_MS + frame.time;
    if (frame.isFromPreviousBoot) context.previous_boot = true;
    return context;
  }
}
