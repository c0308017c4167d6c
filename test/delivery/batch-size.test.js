import t from "tap";
import { BatchSize } from "../../dist/delivery/batch-size.js";

t.test("a batch that is turned down is halved, and doubles after sixteen acknowledgements in a row", async (t) => {
  const size = new BatchSize();
  size.turnedDown(1000);
  size.turnedDown(499);
  for (let count = 0; count < 15; count++) size.acknowledged();
  t.equal(size.limit, 250);
  size.acknowledged();
  t.equal(size.limit, 500);
  size.reset();
  t.equal(size.limit, Infinity);
});
