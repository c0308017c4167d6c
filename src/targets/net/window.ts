/** Sending for the protocols that answer each message: several are on their way at once, and each answer counts. */
import { TargetError } from "../../delivery/target.js";
import { errorMessage } from "../../platform/errors.js";
import { HungUp } from "./replies.js";

export interface Answer {
  number: number;
  /** Why the message was not taken. */
  failure?: Error;
}

export interface Channel<Message> {
  /** How far sending may run ahead of the oldest unanswered message. */
  window: number;
  /** Whether nothing else should be on its way while this message is. */
  goesAlone?(message: Message): boolean;
  /** Gives the number that the answer will carry. Throws for a message that cannot be sent. */
  send(message: Message): number;
  /** Rejects when the connection ends. */
  nextAnswer(): Promise<Answer>;
}

/** For a connection that ends under messages, which one of them may have caused. */
export function asUnanswered(error: unknown): TargetError {
  return error instanceof TargetError ? error : new TargetError("unanswered", errorMessage(error));
}

/** Sends no more after a failure, but hears the rest of the window out, so that none of it need be repeated. */
export async function sendInWindow<Message>(
  channel: Channel<Message>,
  messages: readonly Message[],
  confirm: (index: number) => void,
): Promise<void> {
  /** The index of each, by its number. */
  const unanswered = new Map<number, number>();
  let earliest: { index: number; failure: unknown } | undefined;
  const fail = (index: number, failure: unknown): void => {
    if (!earliest || index < earliest.index) earliest = { index, failure };
  };
  const hasRoom = (oldest: number, next: number): boolean =>
    oldest === next ||
    (next - oldest < channel.window &&
      !channel.goesAlone?.(messages[oldest]!) &&
      !channel.goesAlone?.(messages[next]!));
  for (let sent = 0; unanswered.size > 0 || (!earliest && sent < messages.length);) {
    const [oldest = sent] = unanswered.values();
    if (!earliest && sent < messages.length && hasRoom(oldest, sent)) {
      try {
        unanswered.set(channel.send(messages[sent]!), sent++);
      } catch (failure) {
        fail(sent, failure);
      }
      continue;
    }
    const answer = await channel.nextAnswer().catch((failure) => fail(oldest, failure));
    if (!answer) break;
    const index = unanswered.get(answer.number);
    if (index === undefined) continue;
    unanswered.delete(answer.number);
    if (answer.failure) fail(index, answer.failure);
    else confirm(index);
  }
  // Some links close every connection after so many bytes.
  if (earliest?.failure instanceof HungUp) throw new TargetError("too_much", earliest.failure.message);
  if (earliest) throw earliest.failure;
}
