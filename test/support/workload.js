import { seededRandom } from "./fake-world.js";

/** Made-up ESP-IDF lines of about 85 bytes, whose numbers vary as a device's do. Gives a function for the next one. */
export function espLines(seed = 1) {
  const random = seededRandom(seed);
  const below = (limit) => Math.floor(random() * limit);
  const hex = (digits) =>
    below(16 ** digits)
      .toString(16)
      .padStart(digits, "0");
  const shapes = [
    () =>
      `sensor: sample ${below(100_000)} temperature=${(15 + random() * 15).toFixed(2)} humidity=${(30 + random() * 40).toFixed(1)} pressure=${98_000 + below(5000)} state=ok`,
    () =>
      `wifi: station 24:6f:28:${hex(2)}:${hex(2)}:${hex(2)} rssi=-${40 + below(50)} channel=${1 + below(13)} retries=${below(5)} phy=11n bw=20`,
    () =>
      `mqtt_client: published to plant/line${below(8)}/cell${below(40)}/telemetry msg_id=${below(65_536)} len=${below(900)} qos=1`,
    () =>
      `modbus: read holding registers slave=${below(32)} address=0x${hex(4)} count=${1 + below(16)} took ${below(9000)} us`,
    () =>
      `heap_monitor: free=${150_000 + below(40_000)} largest_block=${90_000 + below(20_000)} minimum_ever=141208 tasks=${12 + below(3)}`,
  ];
  let uptimeMs = 100_000;
  return (level = "IIIIIIIDDW"[below(10)]) =>
    `${level} (${(uptimeMs += below(100))}) ${shapes[below(shapes.length)]()}\n`;
}

export function espText(lines) {
  const nextLine = espLines();
  return Buffer.from(Array.from({ length: lines }, () => nextLine()).join(""));
}
