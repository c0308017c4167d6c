/** Pulls a fake gateway through the real API and client, with the role `read`, and checks the copy. */
import { createApp } from "../../../dist/api/app.js";
import { Damage } from "../../../dist/journal/damage.js";
import { verifyStore } from "../../../dist/journal/verify.js";
import { openDiskView, openEarlierViews } from "../../../dist/journal/view.js";
import { isHole } from "../../../dist/record/gap.js";
import { selectHistories } from "../../../dist/remote/copy-logs.js";
import { Pull } from "../../../dist/remote/pull.js";
import { createWorld } from "../fake-world.js";
import { collect } from "../pipeline.js";

const never = () => new AbortController().signal;
const identitiesOf = (records) => records.flatMap((one) => (isHole(one) ? [] : `${one.journal}/${one.seq}`));

function linkTo({ journal, world }) {
  const app = createApp({ journal, world, captures: new Map(), config: { store: {} } }, { max_queries: 1000 }, never());
  return {
    name: "gateway",
    async request(method, path) {
      const caller = { authenticate: async () => ({ role: "read" }), done: never() };
      const { status, body } = await app.fetch(new Request(`http://gateway${path}`, { method }), caller);
      const chunks = [];
      for await (const chunk of body) chunks.push(Buffer.from(chunk));
      return { status, headers: {}, body: chunks };
    },
  };
}

/** Gives what is wrong with the copy afterwards. */
export async function pullAndCheck(gateway, clock) {
  const copy = (gateway.copy ??= { world: createWorld({ clock }), held: [] });
  const { journal } = gateway;
  const before = identitiesOf(await collect(journal));
  await new Pull(linkTo(gateway), "/copy", copy.world, never(), () => {}).copyJournal();
  // The gateway can discard records while it is pulled, and hold discarded ones in RAM for a target that is behind.
  const { host, segments, staged: runs, discardReason, bootTimes } = journal;
  const store = { host, segments, runs, discardReason, bootTimes, damage: new Damage(), refresh: () => {} };
  const stored = new Set(identitiesOf(await collect(store)));
  const [view, earlier] = [await openDiskView(copy.world, "/copy"), await openEarlierViews(copy.world, "/copy")];
  const held = [];
  for await (const records of selectHistories(view, earlier, { tests: [] }, never()))
    held.push(...identitiesOf(records));
  const unique = new Set(held);
  const { clashes, damage } = await verifyStore(copy.world, "/copy");
  const faults = [
    unique.size < held.length && "the copy has a record twice",
    before.some((identity) => stored.has(identity) && !unique.has(identity)) && "the pull left a record out",
    copy.held.some((identity) => !unique.has(identity)) && "the copy lost a record that it had",
    clashes.length + damage.length > 0 && "the copy fails verify",
  ];
  copy.held = held;
  return faults.filter(Boolean);
}
