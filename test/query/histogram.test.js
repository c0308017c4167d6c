import fc from "fast-check";
import t from "tap";
import { Histogram } from "../../dist/query/histogram.js";

const moments = fc
  .integer({ min: 1, max: 12 })
  .chain((digits) => fc.array(fc.integer({ min: -(10 ** digits), max: 10 ** digits }), { minLength: 1 }));
const limits = fc.integer({ min: 2, max: 300 });

function filled(times, limit) {
  const histogram = new Histogram(limit);
  for (const time of times) histogram.count(time, "info");
  return histogram;
}

function answerOf({ span, widthMs, buckets }) {
  return { start_ms: span?.start ?? null, end_ms: span?.end ?? null, width_ms: widthMs, buckets };
}

t.test("every moment is counted in the bucket that holds it, in any order and within the limit", async (t) => {
  const property = fc.property(moments, limits, (times, limit) => {
    const { buckets, widthMs, span } = filled(times, limit);
    const held = ({ start_ms }) => times.filter((time) => time >= start_ms && time < start_ms + widthMs).length;
    const total = buckets.reduce((sum, bucket) => sum + bucket.info, 0);
    const fits = (span.end - span.start) / widthMs <= limit;
    return fits && total === times.length && buckets.every((bucket) => bucket.info === held(bucket));
  });
  t.doesNotThrow(() => fc.assert(property));
});

t.test("counting in two parts and merging gives what counting at once does", async (t) => {
  const property = fc.property(moments, moments, limits, (early, late, limit) => {
    const merged = new Histogram(limit);
    for (const part of [early, [], late]) merged.merge(answerOf(filled(part, limit)));
    return JSON.stringify(answerOf(merged)) === JSON.stringify(answerOf(filled([...early, ...late], limit)));
  });
  t.doesNotThrow(() => fc.assert(property));
});

t.test("a sliding range forgets its oldest buckets", async (t) => {
  const histogram = filled([0, 1000, 2000, 9000], 10);
  histogram.forgetBefore(1500);
  t.strictSame(histogram.span, { start: 1000, end: 10_000 });
  t.strictSame(
    histogram.buckets.map((bucket) => bucket.start_ms),
    [1000, 2000, 9000],
  );
});
