import t from "tap";
import { SealTimer } from "../../dist/journal/seal-timer.js";
import { FakeClock } from "../support/fake-world.js";

function createTimer(isWilling = () => true) {
  const clock = new FakeClock(0, "");
  const sealedAt = [];
  const timer = new SealTimer(clock, { syncEveryMs: 30_000 }, () => isWilling() && sealedAt.push(clock.elapsed) > 0);
  return { clock, timer, sealedAt };
}

t.test("the earliest wish wins, and a cancelled one does nothing", async (t) => {
  const { clock, timer, sealedAt } = createTimer();
  timer.routinely();
  await clock.advance(10_000);
  timer.routinely();
  await clock.advance(20_000);
  timer.routinely();
  timer.urgently();
  await clock.advance(60_000);
  timer.atOnce();
  timer.cancel();
  await clock.advance(60_000);
  t.strictSame(sealedAt, [30_000, 30_250]);
});

t.test("five urgent seals come at once, and then one in ten seconds", async (t) => {
  let isWilling = false;
  const { clock, timer, sealedAt } = createTimer(() => isWilling);
  for (let second = 0; second < 40; second++) {
    isWilling = second >= 10;
    timer.urgently();
    await clock.advance(1000);
  }
  const seconds = sealedAt.map((ms) => Math.floor(ms / 1000));
  t.strictSame(seconds, [10, 11, 12, 13, 14, 20, 30], "those that did not happen cost nothing");
});
