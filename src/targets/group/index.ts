/** The groups: targets that hand their batches on to other targets. The group has the queue; its members have none. */
import type * as z from "zod";
import { flag, orDefault } from "../../config/options.js";
import {
  defineTarget,
  TargetError,
  type Member,
  type PartlyTaken,
  type Target,
  type TargetContext,
} from "../../delivery/target.js";
import { writeInTime } from "../../delivery/timed-write.js";
import { nameList } from "../../layout/structured/layout.js";
import { errorMessage } from "../../platform/errors.js";
import type { LogRecord } from "../../record/record.js";

const memberNames = (): z.ZodType<string[]> =>
  nameList("The members: names of targets that stand beside the group.").refine(
    (names) => names.length > 0,
    "is empty. Name at least one target.",
  );

type NamedMember = Member & { name: string };

async function createMembers(names: readonly string[], context: TargetContext): Promise<NamedMember[]> {
  if (!context.createMember) throw new Error("a group needs an agent to make its members");
  const members: NamedMember[] = [];
  for (const name of names) members.push({ name, ...(await context.createMember(name)) });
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
    sync: forAll("sync"),
    close: forAll("close"),
    rest: () => members.forEach(({ target }) => target.rest?.()),
    probe: async (signal) => (await allEnded(members.map((member) => probe(member, signal)))).join("; "),
    wireBytes: () => members.reduce((sum, { target }) => sum + (target.wireBytes?.() ?? 0), 0),
  };
}

/** Errors keep their kind and gain the member's name. */
async function writeTo(
  member: NamedMember,
  records: readonly LogRecord[],
  signal: AbortSignal,
  { clock }: TargetContext,
): Promise<PartlyTaken | void> {
  signal.throwIfAborted();
  try {
    return await writeInTime(member, records, signal, clock);
  } catch (error) {
    const { failure, retryAfterMs } = error instanceof TargetError ? error : new TargetError("retry", "");
    throw new TargetError(failure, `${member.name}: ${errorMessage(error)}`, retryAfterMs);
  }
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
    const members = (await createMembers(options.targets, context)).map((member) => ({
      ...member,
      timeoutMs: Math.min(member.timeoutMs, shareMs),
    }));
    let lastUsed = 0;
    return {
      ...asOne(members),
      async write(records, signal) {
        const first = options.return_to_first_on_success ? 0 : lastUsed;
        const errors: TargetError[] = [];
        const causes = (): string => errors.map(({ message }) => message).join("; ");
        while (errors.length < members.length) {
          const index = (first + errors.length) % members.length;
          const result = await writeTo(members[index]!, records, signal, context).catch((error: TargetError) => error);
          if (result instanceof Error) {
            signal.throwIfAborted();
            errors.push(result);
            continue;
          }
          if (index !== lastUsed)
            context.diagnose(`now writing to ${members[index]!.name}${causes() && ` (${causes()})`}`);
          lastUsed = index;
          return result;
        }
        // A member that is only down may yet take what the others turn down, so nothing is given up meanwhile.
        const failures = errors.map(({ failure }) => failure);
        const mayHalve = failures.includes("too_large") && records.length > 1;
        throw new TargetError(mayHalve ? "too_large" : failures.includes("retry") ? "retry" : failures[0]!, causes());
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
    let partly: PartlyTaken | undefined;
    // When a batch is tried again, each record stays with its member, and members that have their share get no repeat.
    const turns = new WeakMap<LogRecord, number | "done">();
    return {
      ...asOne(members),
      async write(records, signal) {
        const shares = members.map((): LogRecord[] => []);
        for (const record of records) {
          const turn = turns.get(record) ?? next++ % members.length;
          turns.set(record, turn);
          if (turn !== "done") shares[turn]!.push(record);
        }
        await allEnded(
          shares.map(async (share, index) => {
            const taken = share.length > 0 && (await writeTo(members[index]!, share, signal, context));
            if (taken) partly = { reason: taken.reason, rejected: taken.rejected + (partly?.rejected ?? 0) };
            for (const record of share) turns.set(record, "done");
          }),
        );
        // Delivery sends a record again to ask whether the upstream takes any, and that question must reach a member.
        for (const record of records) turns.delete(record);
        const result = partly;
        partly = undefined;
        return result;
      },
    };
  },
});
