/** The groups: targets that hand their batches on to other targets. The group has the queue; its members have none. */
import type * as z from "zod";
import { flag, orDefault } from "../../config/options.js";
import {
  defineTarget,
  isTurnedDown,
  TargetError,
  type Acknowledge,
  type Failure,
  type Member,
  type Target,
  type TargetContext,
} from "../../delivery/target.js";
import { TimedWriter } from "../../delivery/timed-writer.js";
import { nameList } from "../../layout/structured/layout.js";
import { errorMessage } from "../../platform/errors.js";
import type { LogRecord } from "../../record/record.js";

const memberNames = (): z.ZodType<string[]> =>
  nameList("The members: names of targets that stand beside the group.").refine(
    (names) => names.length > 0,
    "is empty. Name at least one target.",
  );

interface NamedMember extends Pick<Member, "target"> {
  name: string;
  writer: TimedWriter;
}

async function createMembers(
  names: readonly string[],
  context: TargetContext,
  limitMs = Infinity,
): Promise<NamedMember[]> {
  if (!context.createMember) throw new Error("a group needs an agent to make its members");
  const members: NamedMember[] = [];
  for (const name of names) {
    const { target, timeoutMs } = await context.createMember(name);
    const writer = new TimedWriter({ target, timeoutMs: Math.min(timeoutMs, limitMs) }, context.clock);
    members.push({ name, target, writer });
  }
  return members;
}

/** Waits for all, so that nothing still runs when the first error is thrown. */
async function allEnded<T>(work: readonly Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(work);
  return Promise.all(work);
}

/** All that a group does but writing. */
function asOne(members: readonly NamedMember[]): Omit<Target, "write"> {
  const forAll = (step: "sync" | "close") => async (): Promise<void> => {
    await allEnded(members.map(async ({ target }) => target[step]?.()));
  };
  const probe = ({ name, target }: NamedMember, signal: AbortSignal): Promise<string> =>
    (target.probe?.(signal) ?? Promise.resolve("nothing to reach")).then(
      (proof) => `${name}: ${proof}`,
      (error) => Promise.reject(new Error(`${name}: ${errorMessage(error)}`)),
    );
  return {
    storesElsewhere: members.every(({ target }) => target.storesElsewhere),
    sync: forAll("sync"),
    close: forAll("close"),
    rest: () => members.forEach(({ target }) => target.rest?.()),
    probe: async (signal) => (await allEnded(members.map((member) => probe(member, signal)))).join("; "),
    wireBytes: () => members.reduce((sum, { target }) => sum + (target.wireBytes?.() ?? 0), 0),
  };
}

const causesOf = (errors: readonly TargetError[]): string => errors.map(({ message }) => message).join("; ");

/** A member that is only down may yet take what the others turn down, so nothing is given up meanwhile. */
function joinErrors(errors: readonly TargetError[], length: number): TargetError {
  const kinds: Failure[] = [...(length > 1 ? ["too_large" as const] : []), "too_much", "retry", "unanswered"];
  const kind = kinds.find((kind) => errors.some(({ failure }) => failure === kind)) ?? errors[0]!.failure;
  return new TargetError(kind, causesOf(errors), Math.min(...errors.map(({ retryAfterMs = 0 }) => retryAfterMs)));
}

/**
 * Offers records to one member after another, each time those that are left, for as long as `goesOn` says so.
 * Gives the member that took the last of them, and why the earlier ones did not.
 */
async function offer(
  members: readonly NamedMember[],
  first: number,
  records: readonly LogRecord[],
  { signal, acknowledge }: { signal: AbortSignal; acknowledge: Acknowledge },
  goesOn: (error: TargetError) => boolean,
): Promise<{ index: number; errors: TargetError[] }> {
  const errors: TargetError[] = [];
  const left = new Set(records);
  do {
    const index = (first + errors.length) % members.length;
    const { name, writer } = members[index]!;
    try {
      await writer.write([...left], signal, (taken, partly) => {
        for (const record of taken) left.delete(record);
        acknowledge(taken, partly);
      });
      return { index, errors };
    } catch (error) {
      signal.throwIfAborted();
      const { failure, retryAfterMs } = error instanceof TargetError ? error : new TargetError("retry", "");
      errors.push(new TargetError(failure, `${name}: ${errorMessage(error)}`, retryAfterMs));
    }
  } while (errors.length < members.length && goesOn(errors.at(-1)!));
  throw joinErrors(errors, left.size);
}

export const fallbackGroup = defineTarget({
  type: "fallback",
  get options() {
    return {
      targets: memberNames(),
      return_to_first_on_success: orDefault(
        flag("Try the first member again for each batch, instead of staying on the one that worked."),
        false,
      ),
    };
  },
  describe: ({ targets }) => `the first that works of ${targets.join(", ")}`,
  members: ({ targets }) => targets,
  async create(options, context) {
    // A member that hangs must leave the others time within the group's own timeout.
    const { timeout = Infinity } = options as { timeout?: number };
    const shareMs = Math.floor(timeout / options.targets.length);
    const members = await createMembers(options.targets, context, shareMs);
    let lastUsed = 0;
    return {
      ...asOne(members),
      async write(records, signal, acknowledge = () => {}) {
        const first = options.return_to_first_on_success ? 0 : lastUsed;
        const { index, errors } = await offer(members, first, records, { signal, acknowledge }, () => true);
        const causes = errors.length > 0 ? ` (${causesOf(errors)})` : "";
        if (index !== lastUsed) context.diagnose(`now writing to ${members[index]!.name}${causes}`);
        lastUsed = index;
      },
    };
  },
});

export const roundRobinGroup = defineTarget({
  type: "round_robin",
  get options() {
    return { targets: memberNames() };
  },
  describe: ({ targets }) => `a record each, in turn, to ${targets.join(", ")}`,
  members: ({ targets }) => targets,
  async create(options, context) {
    const members = await createMembers(options.targets, context);
    let next = 0;
    // When a batch is tried again, each record stays with its member, and members that have their share get no repeat.
    const turns = new WeakMap<LogRecord, number | "done">();
    return {
      ...asOne(members),
      async write(records, signal, acknowledge = () => {}) {
        // Delivery sends a record again to ask whether the upstream takes any, and that question must reach a member.
        if (records.every((record) => turns.get(record) === "done")) for (const record of records) turns.delete(record);
        const shares = members.map((): LogRecord[] => []);
        for (const record of records) {
          const turn = turns.get(record) ?? next++ % members.length;
          turns.set(record, turn);
          if (turn !== "done") shares[turn]!.push(record);
        }
        const markDone: Acknowledge = (taken, partly) => {
          for (const record of taken) turns.set(record, "done");
          acknowledge(taken, partly);
        };
        await allEnded(
          shares.map(async (share, index) => {
            // One member that refuses everything must not cost the records whose turn it is.
            if (share.length > 0) await offer(members, index, share, { signal, acknowledge: markDone }, isTurnedDown);
          }),
        );
        for (const record of records) turns.delete(record);
      },
    };
  },
});
