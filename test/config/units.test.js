import t from "tap";
import { parseTime } from "../../dist/config/time.js";
import { parseDuration, parseSize } from "../../dist/config/units.js";

t.test("KB is 1000 and KiB is 1024, in any letter case", async (t) => {
  t.strictSame(["64MB", "512 KiB", "10 mb", "1.5kb", "100", "ten", "-1MB", "1 constructor"].map(parseSize), [
    64e6,
    524288,
    1e7,
    1500,
    100,
    undefined,
    undefined,
    undefined,
  ]);
});

t.test("a duration needs a unit", async (t) => {
  t.strictSame(["500ms", "30 s", "7d", "0", "30"].map(parseDuration), [500, 30_000, 604_800_000, 0, undefined]);
});

t.test("times are absolute, local or relative, and impossible dates are refused", async (t) => {
  const now = new Date(2026, 2, 5, 12).getTime();
  t.equal(parseTime("2026-03-05T14:00:00+01:00", now), Date.UTC(2026, 2, 5, 13));
  t.equal(parseTime("2026-03-05 14:00", now), new Date(2026, 2, 5, 14).getTime());
  t.equal(parseTime("10m", now), now - 600_000);
  t.equal(parseTime("yesterday", now), new Date(2026, 2, 4).getTime());
  t.equal(parseTime("2026-02-30", now), undefined);
});
