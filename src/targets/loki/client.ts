/** Pushes a batch to Loki piece by piece. Whatever is sent again is sent unchanged, so that Loki can drop it. */
import { TargetError, type Acknowledge, type Target, type TargetContext } from "../../delivery/target.js";
import { DAY_MS, isPlainlyUnset } from "../../platform/clock.js";
import { gzipBatch } from "../../platform/gzip.js";
import type { LogRecord } from "../../record/record.js";
import { failureOf, isSuccess, isWebPage, probeWith, serverTime, strangersAnswer } from "../net/http-answer.js";
import type { HttpAnswer } from "../net/http-answer.js";
import type { HttpClient } from "../net/http-client.js";
import { excerpt } from "../net/replies.js";
import { isAboutTime, refusedForTime } from "./complaint.js";
import { encodePush, labelsOf, type PushOptions } from "./push.js";
import { cutIntoPushes, PUSH_SPAN_MS } from "./pushes.js";

const HEADERS = { "content-type": "application/json", "content-encoding": "gzip" };
/** Above its burst of 6 MB, Loki answers 429 for ever. */
const MAX_PUSH_BYTES = 4_000_000;
/** One kind of complaint can hide another, and the limit of age moves on between two requests. */
const MAX_ROUNDS = 4;
const ABOUT_ONE_STREAM = /stream limit|per stream/i;

/** The time given to restamped records up to a number. It is saved, so that a repeat gets the same. */
interface Stamp {
  time: number;
  lastSeq: number;
}

/** A failure that leaves the other streams free to go. */
class StreamError extends TargetError {}

export function createLokiTarget(client: HttpClient, options: PushOptions, context: TargetContext): Target {
  const { clock } = context;
  let serverAheadMs = 0;
  const serverNow = (): number => clock.now() + serverAheadMs;

  const post = async (body: string, signal: AbortSignal): Promise<HttpAnswer> => {
    const bytes = Buffer.from(body);
    if (bytes.length > MAX_PUSH_BYTES) throw new TargetError("too_large", "above Loki's burst size");
    const answer = await client.post(gzipBatch(bytes), HEADERS, signal);
    serverAheadMs = answer.status === 400 ? serverTime(answer.headers, clock.now()) - clock.now() : 0;
    return answer;
  };

  const explain = (answer: HttpAnswer): TargetError => {
    const { status } = answer;
    if (isSuccess(answer))
      return isWebPage(answer)
        ? strangersAnswer(answer, "Loki")
        : new TargetError("retry", `HTTP ${status}, not 204: Loki blocks ingestion, or the url is not Loki's`);
    const { failure, message, retryAfterMs } = failureOf(answer, clock.now());
    const said = (failure === "refused" || status === 429) && !isWebPage(answer) ? excerpt(answer.body) : "";
    const text = message + (status === 401 ? " and tenant" : said && `: ${said}`);
    if (/stream limit/i.test(said)) return new StreamError("retry", text, retryAfterMs);
    return new (ABOUT_ONE_STREAM.test(said) ? StreamError : TargetError)(failure, text, retryAfterMs);
  };

  const stampFor = (batch: readonly LogRecord[], isOldOneRefused: boolean): number => {
    const savedStamp = context.saved<Stamp>("stamp");
    const old = savedStamp.get();
    const holds = old && !isOldOneRefused && batch[0]!.seq <= old.lastSeq && serverNow() - old.time < DAY_MS;
    const stamp = {
      time: holds ? old.time : serverNow(),
      lastSeq: Math.max(batch.at(-1)!.seq, holds ? old.lastSeq : 0),
    };
    savedStamp.set(stamp);
    return stamp.time;
  };

  const write: Target["write"] = async (batch, signal, acknowledge: Acknowledge) => {
    const pushRestamped = async (records: readonly LogRecord[]): Promise<void> => {
      let answer = await post(encodePush(records, options, stampFor(batch, false)), signal);
      if (answer.status === 400 && isAboutTime(answer.body.toString()))
        answer = await post(encodePush(records, options, stampFor(batch, true)), signal);
      if (answer.status !== 204) throw explain(answer);
      acknowledge(records);
    };

    const push = async (records: readonly LogRecord[]): Promise<void> => {
      for (let round = 1; records.length > 0; round++) {
        const answer = await post(encodePush(records, options), signal);
        if (answer.status === 204) return acknowledge(records);
        const refused = answer.status === 400 ? refusedForTime(records, answer.body.toString(), serverNow()) : [];
        if (refused.length === 0 || round === MAX_ROUNDS) throw explain(answer);
        await pushRestamped(refused);
        // The others go again, in case one had a fault that the answer left out.
        const gone = new Set(refused);
        records = records.filter((record) => !gone.has(record));
      }
    };

    const streamOf = (record: LogRecord): string =>
      JSON.stringify([labelsOf(record, options), isPlainlyUnset(record.time)]);
    const blocked = new Set<string>();
    let firstBlock: { error: StreamError; time: number } | undefined;
    for (const { stream, records } of cutIntoPushes(batch, streamOf)) {
      const { time } = records[0]!;
      // What runs far ahead of the cursor would be doubled after a restart.
      if (blocked.has(stream) || (firstBlock && time > firstBlock.time + PUSH_SPAN_MS)) continue;
      try {
        await (isPlainlyUnset(time) ? pushRestamped(records) : push(records));
      } catch (error) {
        if (!(error instanceof StreamError)) throw firstBlock?.error ?? error;
        blocked.add(stream);
        firstBlock ??= { error, time };
      }
    }
    if (firstBlock) throw firstBlock.error;
  };

  const sendEmpty = async (signal: AbortSignal): Promise<HttpAnswer> => {
    const answer = await post('{"streams":[]}', signal);
    const isLokisRefusal = answer.status === 422 && /stream/.test(answer.body.toString());
    if (answer.status !== 204 && !isLokisRefusal) throw explain(answer);
    return answer;
  };
  return { ...client.lifecycle, write, probe: probeWith(sendEmpty, write, context) };
}
