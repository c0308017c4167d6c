/** What the demo's made-up ESP32 prints: a pump controller with a weak Wi-Fi link and a bug that it sets off. */

interface Line {
  /** How long the board is quiet before it. */
  delayMs: number;
  /** ESP-IDF's letter and tag. The ROM and the panic handler print without them. */
  prefix?: [level: string, tag: string];
  text: string;
}

const CYCLE_MS = 100;
const WEAK_LINK_MS = 3000;
const LATER_LIVES_MS = [47_000, 83_000, 64_000];

const log = (level: string, tag: string, text: string, delayMs = 3): Line => ({ delayMs, prefix: [level, tag], text });
const bare = (text: string): Line => ({ delayMs: 0, text });

function* boot(reset: string): Generator<Line> {
  yield { delayMs: 150, text: `rst:${reset},boot:0x13 (SPI_FAST_FLASH_BOOT)` };
  yield log("I", "boot", "ESP-IDF v5.3.1 2nd stage bootloader", 29);
  yield log("I", "app_init", "Project name:     pump-controller", 60);
  yield log("I", "app_init", "App version:      2.4.1");
  yield log("I", "main_task", "Calling app_main()", 20);
  yield log("I", "wifi", "connected with pumphouse, channel 6, rssi -61", 120);
  yield log("I", "mqtt", "session resumed, 2 subscriptions", 40);
}

function* work(cycle: number, isLinkWeak: boolean): Generator<Line> {
  const wave = (period: number): number => Math.sin(cycle / period);
  const isPumping = wave(23) > -0.3;
  const pressure = (isPumping ? 3.1 : 1.2) + wave(3) * 0.15;
  yield log("I", "sensor", `pressure ${pressure.toFixed(2)} bar, water ${(14 + wave(90)).toFixed(1)} C`, CYCLE_MS);
  if (isPumping) {
    yield log("I", "pump", `${Math.round(2850 + wave(5) * 40)} rpm, ${(4.2 + wave(7) * 0.3).toFixed(2)} A`);
    yield log("D", "modbus", `unit 3 read 8 registers at 0x0${100 + (cycle % 4) * 8} in ${11 + (cycle % 5)} ms`);
  }
  if (cycle % 7 === 0) yield log("D", "heap", `${182_000 - (cycle % 97) * 64} bytes free`);
  if (cycle % 53 === 52) yield log("W", "modbus", "bad CRC from unit 3, asking again");
  if (!isLinkWeak) {
    if (cycle % 4 === 0) yield log("I", "mqtt", `published site/4/pump, message ${cycle / 4 + 1}`);
  } else if (cycle % 5 === 0) yield log("E", "mqtt", "publish failed: connection reset, will try again");
  else if (cycle % 2 === 0) yield log("W", "wifi", `beacon timeout, rssi ${-82 - (cycle % 9)}`);
}

const PANIC = [
  "Guru Meditation Error: Core  0 panic'ed (LoadProhibited). Exception was unhandled.",
  "Core  0 register dump:",
  "PC      : 0x400d8a3e  PS      : 0x00060630  A0      : 0x800d91c4  A1      : 0x3ffc52b0",
  "A2      : 0x00000000  A3      : 0x3ffc5318  A4      : 0x00000040  A5      : 0x3ffb6e84",
  "EXCVADDR: 0x0000001c  LBEG    : 0x400014fd  LEND    : 0x4000150d  LCOUNT  : 0xfffffff6",
  "Backtrace: 0x400d8a3b:0x3ffc52b0 0x400d91c1:0x3ffc52e0 0x400d6f52:0x3ffc5340 0x40089b1d:0x3ffc5370",
  "Rebooting...",
];

/** Boots, works, loses its link, crashes, and so on for ever. */
export function* firmware(firstLifeMs: number): Generator<Line, never> {
  for (let life = 0, cycle = 0; ; life++) {
    yield* boot(life === 0 ? "0x1 (POWERON_RESET)" : "0xc (SW_CPU_RESET)");
    const lifeMs = life === 0 ? firstLifeMs : LATER_LIVES_MS[life % LATER_LIVES_MS.length]!;
    for (let ageMs = 0; ageMs < lifeMs; ageMs += CYCLE_MS) yield* work(cycle++, lifeMs - ageMs < WEAK_LINK_MS);
    yield* PANIC.map(bare);
  }
}
