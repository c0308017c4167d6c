import { setImmediate as nextTurn } from "node:timers/promises";
import t from "tap";
import { Backlog } from "../../../dist/sources/serial/backlog.js";
import { noise } from "../../support/ports.js";

t.test("a backlog takes bytes during a stall, holds the reader at its limit, and hands on all in order", async (t) => {
  const passed = [];
  let endStall;
  const stall = new Promise((resolve) => (endStall = resolve));
  const backlog = new Backlog(
    { push: (bytes) => passed.push(bytes), end: () => passed.push(Buffer.from("end")) },
    () => stall,
  );
  const reused = Buffer.alloc(10_000);
  for (const seed of [1, 2]) backlog.push(reused.fill(noise(10_000, seed)));
  let hasRoom = false;
  const room = backlog.shrinkBelow(20_000, new AbortController().signal).then(() => (hasRoom = true));
  await nextTurn();
  t.strictSame([hasRoom, passed], [false, []]);
  endStall();
  await room;
  backlog.push(Buffer.from("last"));
  backlog.end();
  await nextTurn();
  t.ok(Buffer.concat(passed).equals(Buffer.concat([noise(10_000, 1), noise(10_000, 2), Buffer.from("lastend")])));
});
