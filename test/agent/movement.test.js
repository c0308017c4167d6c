import t from "tap";
import { watchMovement } from "../../dist/agent/movement.js";
import { FakeClock } from "../support/fake-world.js";

/** Whether it still counts as moving after ten minutes in which `change` is all that happens. */
function movesAfterTenMinutes({ store, cloud }, change = () => {}) {
  const clock = new FakeClock(0, "");
  const status = {
    store: { state: "ok", staged: 0, written: 0, dropped: 0, ...store },
    targets: { cloud: { state: "idle", queued: 0, delivered: 0, discarded: 0, ...cloud } },
  };
  const config = {
    store: { sync_every: 30_000 },
    targets: [{ name: "cloud", options: { timeout: 150_000, batch: { delay: 1000 } } }],
  };
  const isMoving = watchMovement({ world: { clock }, config, status: () => status });
  for (; clock.elapsed < 600_000; clock.elapsed += 30_000, change(status)) isMoving();
  return isMoving();
}

t.test("rest, an outage, failing flash and steady work all count as moving", async (t) => {
  t.ok(movesAfterTenMinutes({}));
  t.ok(movesAfterTenMinutes({ store: { state: "failing", staged: 5 }, cloud: { state: "retrying", queued: 5 } }));
  t.ok(
    movesAfterTenMinutes(
      { store: { staged: 5 }, cloud: { state: "sending", queued: 5 } },
      ({ store, targets }) => (store.written++, targets.cloud.delivered++),
    ),
  );
});

t.test("a store or a target that claims to be well and leaves its work lying does not", async (t) => {
  t.notOk(movesAfterTenMinutes({ store: { staged: 5 } }));
  t.notOk(movesAfterTenMinutes({ cloud: { state: "sending", queued: 5 } }));
});
