/** The decoder on streams that are damaged, joined late, or shared with text. */
import fc from "fast-check";
import t from "tap";
import { createRevealer, NO_FIRMWARES } from "../../dist/firmware/index.js";
import { UNREAD_TEMPLATE } from "../../dist/firmware/message.js";
import {
  compile,
  createDecoder,
  decode,
  firmwaresOf,
  framesOf,
  HOST,
  outline,
  program,
  run,
  totalLost,
} from "./support.js";

const join = (...parts) => Buffer.concat(parts.flat().map((part) => Buffer.from(part)));
const numbersOf = (drafts) => drafts.filter((draft) => draft.template).map(({ properties }) => properties.n);
const range = (from, to) => Array.from({ length: to - from }, (_, index) => from + index);
const bytes = (options) => fc.uint8Array(options).map((array) => Buffer.from(array));

function cutAt(stream, places) {
  const cuts = [0, ...places.map((place) => place % (stream.length + 1)).sort((a, b) => a - b), stream.length];
  return cuts.slice(1).map((end, index) => stream.subarray(cuts[index], end));
}

t.test("under auto, a stream with no frames reaches the text decoder byte for byte", async (t) => {
  const piece = fc.oneof(
    bytes({ maxLength: 12 }),
    bytes({ minLength: 250, maxLength: 300 }),
    fc.constantFrom("\0", "\0\0\0", "line\n"),
  );
  fc.assert(
    fc.property(fc.array(piece, { size: "medium" }), fc.array(fc.nat()), (pieces, places) => {
      const stream = join(pieces);
      const drafts = decode(cutAt(stream, places), NO_FIRMWARES, false);
      return drafts.every((it) => it.isText) && drafts.map((it) => it.message).join("") === stream.toString("latin1");
    }),
  );
  t.pass();
});

t.test("under auto, a stray zero holds up only the line after it", async (t) => {
  const decoder = createDecoder(NO_FIRMWARES, false);
  t.strictSame(outline([...decoder.push(Buffer.from("\0first\n")), ...decoder.flush()]), ["\0first\n"]);
  t.strictSame(outline(decoder.push(Buffer.from("second\n"))), ["second\n"]);
});

t.test("endless noise is reported, not held", async (t) => {
  const drafts = createDecoder().push(
    join(
      range(0, 3000)
        .map(() => [0, 0x81, 0x02, 0xff])
        .map((it) => Buffer.from(it)),
    ),
  );
  t.strictSame(
    drafts.map(({ event, properties }) => [event, properties.lost_bytes]),
    [
      ["gap", 4098],
      ["gap", 4098],
    ],
  );
});

t.test("a stream from the shim", HOST, async (t) => {
  const elf = await compile(t, program("script.c"), { flags: [] });
  const otherElf = await compile(t, program("script.c"), { flags: ['-DWORD="else"'] });
  const firmwares = firmwaresOf(elf);
  const both = { entries: () => [...firmwares.entries(), ...firmwaresOf(otherElf).entries()] };
  const long = await run(elf, ["init", "stream:600"]);
  const [status, ...frames] = framesOf(long).slice(0, 21);
  const [otherStatus, ...otherFrames] = framesOf(await run(otherElf, ["init", "stream:3"]));

  t.test("loses only the damaged frame, whichever bit flips", async (t) => {
    for (const index of [0, 10, 19]) {
      for (let bit = 0; bit < frames[index].length * 8; bit++) {
        const damaged = Buffer.from(frames[index]);
        damaged[bit >> 3] ^= 1 << (bit & 7);
        const drafts = decode(join(status, frames.with(index, damaged)), firmwares);
        const expected = range(0, 20).map((n) => (n === index ? "wire gap 1" : `info ${n}`));
        if (outline(drafts).join() !== ["boot", ...expected].join())
          t.fail(`frame ${index}, bit ${bit}: ${outline(drafts)}`);
      }
    }
    t.pass();
  });

  t.test("counts a hole of any length exactly", async (t) => {
    fc.assert(
      fc.property(fc.integer({ min: 30, max: 1000 }), fc.integer({ min: 1, max: 4500 }), (start, length) => {
        const drafts = decode(join(long.subarray(0, start), long.subarray(start + length)), firmwares);
        return numbersOf(drafts).length + totalLost(drafts, "wire") === 600;
      }),
      { seed: 1 },
    );
    t.pass();
  });

  // A 16-bit checksum passes one damaged frame in 65,536, so the seed is fixed.
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(20), bytes({ maxLength: 20 })), { maxLength: 12 });
  const damage = (list) =>
    list.reduce((stream, [place, removed, added]) => {
      const at = 30 + (place % 5000);
      return join(stream.subarray(0, at), added, stream.subarray(at + removed));
    }, long);

  t.test("under random damage gives no wrong text, and accounts for every record", async (t) => {
    fc.assert(
      fc.property(edits, (list) => {
        const drafts = decode(damage(list), both);
        const records = drafts.filter((draft) => draft.template);
        const isTrue = ({ message, properties: { n, uptime_ms } }) => message === `info ${n}` && uptime_ms === n * 7;
        return records.every(isTrue) && records.length + totalLost(drafts, "wire") === 600;
      }),
      { seed: 2 },
    );
    t.pass();
  });

  t.test("decodes the same however it is split into reads", async (t) => {
    fc.assert(
      fc.property(edits, fc.array(fc.nat(), { size: "large" }), fc.boolean(), (list, places, isCertain) => {
        const stream = damage(list);
        const whole = decode(stream, firmwares, isCertain);
        return JSON.stringify(decode(cutAt(stream, places), firmwares, isCertain)) === JSON.stringify(whole);
      }),
      { numRuns: 40 },
    );
    t.pass();
  });

  t.test("can be joined at any byte, with no status to go by", async (t) => {
    const stream = join(frames.slice(5));
    for (let start = 2; start < frames[5].length; start++) {
      t.strictSame(
        outline(decode(stream.subarray(start), both)),
        range(6, 20).map((n) => `info ${n}`),
      );
      t.strictSame(numbersOf(decode(stream.subarray(start), both, false)), range(6, 20));
    }
  });

  t.test("waits for the rest of a frame through silences", async (t) => {
    const decoder = createDecoder(firmwares);
    const drafts = [...long].flatMap((byte) => [...decoder.push(Buffer.of(byte)), ...decoder.flush()]);
    t.strictSame(outline(drafts), outline(decode(long, firmwares)));
    decoder.push(frames[0].subarray(0, 5));
    decoder.flush();
    t.notOk(decoder.isHolding, "and asks for no timer meanwhile");
  });

  t.test("lets text through, even after half a frame", async (t) => {
    const banner = `${"=".repeat(300)}\r\n`;
    const half = Buffer.of(0, 9, 2, 0x91);
    for (const isCertain of [true, false]) {
      const stream = join(
        "ROM v1\r\n",
        status,
        "ok\n",
        frames[0],
        banner,
        frames[1],
        half,
        "watchdog\r\n",
        frames[3],
        "> ",
      );
      const expected = [
        "ROM v1\r\n",
        "boot",
        "ok\n",
        "info 0",
        banner,
        "info 1",
        "watchdog\r\n",
        "wire gap 1",
        "info 3",
        "> ",
      ];
      t.strictSame(outline(decode(stream, firmwares, isCertain)), expected);
    }
    const decoder = createDecoder(firmwares);
    decoder.push(join(status, half, "waiting for an image\r\n"));
    t.strictSame(outline(decoder.flush()), ["waiting for an image\r\n"]);
  });

  t.test("shows a reboot even when its status is lost", async (t) => {
    const stream = join(status, frames.slice(0, 3), frames.slice(1, 3));
    const expected = ["boot", "info 0", "info 1", "info 2", "boot", "wire gap 1", "info 1", "info 2"];
    t.strictSame(outline(decode(stream, firmwares)), expected);
  });

  t.test("never reads a new build with the old one's strings", async (t) => {
    const expected = ["boot", "info 0", "boot", "else 0", "else 1", "else 2"];
    for (const after of [[otherStatus, ...otherFrames], otherFrames]) {
      const stream = join(status, frames[0], after);
      t.strictSame(outline(decode(stream, both)), expected);
      t.strictSame(
        decode(stream, firmwares)
          .slice(3)
          .map((it) => it.template),
        Array(3).fill(UNREAD_TEMPLATE),
      );
    }
  });

  t.test("of an unknown build is kept, and reads later as it would have at once", async (t) => {
    for (const stream of [long, join(frames.slice(4)), frames[4]]) {
      const unread = decode(stream);
      t.strictSame(createRevealer(firmwaresOf(otherElf))(unread), unread);
      t.strictSame(createRevealer(both)(unread), decode(stream, firmwares));
    }
  });

  t.test("stays unread if what was kept has been changed", async (t) => {
    const [, kept] = decode(await run(elf, ["init", "string:hunter2", "drain"]));
    const frame = kept.properties.frame.replace("68756e", "2a2a2a");
    const changed = { ...kept, properties: { ...kept.properties, frame } };
    t.strictSame(
      createRevealer(firmwares)([changed, kept]).map(({ message }) => message),
      [kept.message, `hunter2 ${2n ** 64n - 1n}`],
    );
  });
});
