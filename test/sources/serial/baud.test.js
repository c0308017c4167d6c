import t from "tap";
import { judge, judgeTrial, NoiseMeter, USUAL_RATES } from "../../../dist/sources/serial/baud.js";
import { noise } from "../../support/ports.js";
import { range } from "../../support/records.js";

const LOG = Buffer.from(
  range(200)
    .map((n) => `\x1b[0;32mI (${n * 37}) wifi: state ${n} -> run\x1b[0m\r\n`)
    .join(""),
);
const ON_THE_WIRE = [...LOG].flatMap((byte) => [0, ...range(8).map((bit) => (byte >> bit) & 1), 1]);

/** What an 8N1 receiver samples from a sender at another rate. */
function receive(bits, sentAt, readAt) {
  const step = sentAt / readAt;
  const level = (time) => bits[Math.floor(time)] ?? 1;
  const read = [];
  for (let edge = 0; edge < bits.length && read.length < 512; edge++) {
    if (bits[edge] === 1 || bits[edge - 1] === 0 || level(edge + step / 2) === 1) continue;
    const byte = range(8).reduce((sum, bit) => sum | (level(edge + (bit + 1.5) * step) << bit), 0);
    read.push(byte);
    edge = Math.floor(edge + 9.5 * step);
  }
  return Buffer.from(read);
}

/** The first verdict on bytes that come eight at a time. */
function firstVerdict(bytes) {
  for (let length = 8; length < Math.min(bytes.length, 512); length += 8) {
    const verdict = judgeTrial(bytes.subarray(0, length), false, false);
    if (verdict !== "unsure") return verdict;
  }
  return judgeTrial(bytes.subarray(0, 512), true, false);
}

t.test("a simulated UART gives text at the sender's rate, and noise at each other usual one", async (t) => {
  const wrong = [];
  for (const sentAt of USUAL_RATES) {
    for (const readAt of USUAL_RATES) {
      const bytes = receive(ON_THE_WIRE, sentAt, readAt);
      // A sender that is hundreds of times faster gives too few bytes to judge.
      if (bytes.length < 96) continue;
      const verdict = firstVerdict(bytes);
      if (verdict !== (sentAt === readAt ? "text" : "noise")) wrong.push(`${sentAt} at ${readAt}: ${verdict}`);
    }
  }
  t.strictSame(wrong, []);
});

t.test("text in any script or usual encoding is not noise", async (t) => {
  t.equal(judge(Buffer.from("温度传感器已启动，电池电量低\r\n"), false), "text");
  t.equal(
    judge(Buffer.from("Température extérieure: 21°C, humidité normale, pression stable\r\n", "latin1"), false),
    "text",
  );
  t.equal(judge(Buffer.from("battery low\r\n", "utf16le"), true), "text");
  t.equal(judge(Buffer.alloc(64), false), "noise");
});

t.test("noise is measured however it is split, and text ends it", async (t) => {
  for (const size of [1, 50, 1024]) {
    const meter = new NoiseMeter(false);
    const bytes = noise(1024);
    for (let at = 0; at < bytes.length; at += size) meter.push(bytes.subarray(at, at + size));
    t.equal(meter.noiseBytes, 1024);
    meter.push(LOG);
    t.equal(meter.noiseBytes, 0);
  }
});
