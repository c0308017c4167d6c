import zlib from "node:zlib";
import fc from "fast-check";
import t from "tap";
import { decodeBlock } from "../../dist/journal/block.js";
import { packRecords, unpackRecords } from "../../dist/journal/columns.js";
import { openDiskView } from "../../dist/journal/view.js";
import { crc32ByTable } from "../../dist/platform/crc32.js";
import { recordToJson } from "../../dist/record/json.js";
import { LEVELS } from "../../dist/record/level.js";
import { createRecord } from "../../dist/record/record.js";
import { createWorld } from "../support/fake-world.js";
import { collect, startPipeline } from "../support/pipeline.js";
import { lostIn } from "../support/records.js";
import { sampling } from "../support/sampling.js";

const world = createWorld();
const pipeline = await startPipeline(world, { segmentBytes: 10_000 });
await pipeline.pour(500);
await pipeline.close();
const view = await openDiskView(world, "/flash");
const original = await collect(view);
const blocks = [];
for (const segment of view.segments)
  for (const block of await segment.blocks()) blocks.push({ ...block, path: segment.path });

t.test("damage anywhere costs only the blocks that it touches, and gaps count them", async (t) => {
  const damage = fc.record({
    segment: fc.nat(view.segments.length - 1),
    at: fc.nat(),
    bytes: fc.uint8Array({ minLength: 1, maxLength: 3000, size: "max" }),
    how: fc.constantFrom("flip", "junk", "zeros", "cut"),
  });
  const property = fc.asyncProperty(damage, async ({ segment, at, bytes, how }) => {
    const { path } = view.segments[segment];
    const file = world.disk.names.get(path);
    const intact = file.bytes;
    const offset = at % intact.length;
    file.bytes = Buffer.from(how === "cut" ? intact.subarray(0, offset) : intact);
    if (how === "flip") file.bytes[offset] ^= bytes[0] || 1;
    if (how === "junk") Buffer.from(bytes).copy(file.bytes, offset);
    if (how === "zeros") file.bytes.fill(0, offset);
    const part = (all, block) => all.subarray(block.offset, block.offset + block.bytes);
    const touched = blocks.filter(
      (block) => block.path === path && !part(file.bytes, block).equals(part(intact, block)),
    );
    const found = await collect(await openDiskView(world, "/flash")).finally(() => (file.bytes = intact));
    const read = new Map(found.filter((record) => !record.event).map((record) => [record.seq, recordToJson(record)]));
    const mayBeLost = (seq) => touched.some(({ header }) => header.firstSeq <= seq && seq <= header.lastSeq);
    return (
      read.size + lostIn(found) === original.length &&
      original.every((record) =>
        read.has(record.seq) ? read.get(record.seq) === recordToJson(record) : mayBeLost(record.seq),
      )
    );
  });
  await t.resolves(fc.assert(property, { numRuns: 300 / sampling }));
});

t.test("any bytes after a good header decode to nothing, without throwing", async (t) => {
  const good = world.disk.names.get(blocks[0].path).bytes.subarray(0, blocks[0].bytes);
  t.equal(decodeBlock(good).records.length, blocks[0].header.count);
  const property = fc.property(
    fc.uint8Array({ minLength: 8 }),
    (junk) => decodeBlock(Buffer.concat([good.subarray(0, 105), junk], good.length)) === undefined,
  );
  t.doesNotThrow(() => fc.assert(property));
});

t.test("any records come back from their columns as they went in", async (t) => {
  const text = fc.string({ unit: fc.constantFrom("a", "\n", "é", "😀", "\0", '"') });
  const value = fc.oneof(
    text,
    fc.integer(),
    fc.double({ noNaN: true }),
    fc.boolean(),
    fc.array(fc.integer()),
    fc.bigInt(-(2n ** 63n), 2n ** 64n - 1n),
  );
  const draft = fc.record(
    {
      level: fc.constantFrom(...LEVELS),
      message: text,
      logger: text,
      exception: text,
      boot: fc.nat(),
      time: fc.integer(),
      properties: fc.dictionary(text, value),
    },
    { requiredKeys: ["level", "message"] },
  );
  const property = fc.property(fc.array(draft), (drafts) => {
    const records = drafts.map((one, index) => createRecord(one, "board", 1e12 + index, "gw", "aa", 5e9 + index * 2));
    return (
      unpackRecords([packRecords(records)], "aa")
        .map(recordToJson)
        .join() === records.map(recordToJson).join()
    );
  });
  t.doesNotThrow(() => fc.assert(property, { numRuns: 500 / sampling }));
});

t.test("the checksum for old runtimes is gzip's", async (t) => {
  t.doesNotThrow(() =>
    fc.assert(
      fc.property(fc.uint8Array(), (bytes) => crc32ByTable(bytes) === zlib.gzipSync(bytes).subarray(-8).readUInt32LE()),
    ),
  );
});
