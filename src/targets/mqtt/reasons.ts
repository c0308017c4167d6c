/** What the reason codes of MQTT 3.1.1 and 5 mean for delivery. */
import { TargetError, type Failure } from "../../delivery/target.js";

const NOT_AUTHORIZED = 0x87;
const PACKET_TOO_LARGE = 0x95;
const BAD_LOGIN = [4, 5, 0x86, NOT_AUTHORIZED];
const BAD_VERSION = [1, 0x84];
const OVER_QUOTA = [0x93, 0x96, 0x97];
const BLAMES: Record<number, Failure> = {
  // "Malformed" and "implementation specific" can mean anything, so they are weighed as a hang-up is.
  0x81: "unanswered",
  0x83: "unanswered",
  [NOT_AUTHORIZED]: "refused",
  0x90: "refused",
  [PACKET_TOO_LARGE]: "too_large",
  0x99: "refused",
};

export function reasonOf(error: unknown): number | undefined {
  const { code } = error as { code?: unknown };
  return typeof code === "number" ? code : undefined;
}

/** Over its `message_size_limit`, Mosquitto puts a code into a PUBACK that the standard, and so the library, does not allow there. */
export function withMosquittosReason(error: Error): Error {
  if (!error.message.endsWith("Invalid puback reason code")) return error;
  return Object.assign(new Error("it turned a message down, as Mosquitto does for its size"), {
    code: PACKET_TOO_LARGE,
  });
}

export function isOverQuota(reason: number): boolean {
  return OVER_QUOTA.includes(reason);
}

export function loginFailure(reason: number, text: string): Error {
  if (BAD_LOGIN.includes(reason)) return new Error(`${text}. Check username and password`);
  return new Error(BAD_VERSION.includes(reason) ? `${text}. Try the other version` : text);
}

export function publishFailure(reason: number, text: string): TargetError {
  const mend = reason === NOT_AUTHORIZED ? ". Check that the broker's ACL lets this user publish to the topic" : "";
  return new TargetError(BLAMES[reason] ?? "retry", text + mend);
}
