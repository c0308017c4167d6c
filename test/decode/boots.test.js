/** One reset is one boot, however many stages print a banner. */
import t from "tap";
import { decode } from "./decoding.js";

const bootsIn = async (...lines) =>
  (await decode(`${lines.flat().join("\n")}\n`)).filter(({ event }) => event === "boot").map(({ message }) => message);
const BL31 = "NOTICE:  BL31: v2.10(release):v2.10";
const OP_TEE = "I/TC: OP-TEE version: 4.2.0 #1";
const SPL = "U-Boot SPL 2024.01 (Feb 02 2024)";
const U_BOOT = "U-Boot 2024.01 (Feb 02 2024)";
const LINUX = "[    0.000000] Linux version 6.6.1 (a@b)";
const ZEPHYR = "*** Booting Zephyr OS build v3.7.0 ***";
const ROM = ["ESP-ROM:esp32s3-20210327", "rst:0x1 (POWERON),boot:0x8 (SPI_FAST_FLASH_BOOT)"];

t.test("a chain of stages is one boot, and two rounds of it are two, wherever the first stopped", async (t) => {
  const chains = [
    ["NOTICE:  BL1: v2.10", "NOTICE:  BL2: v2.10", BL31, OP_TEE, U_BOOT, LINUX],
    [SPL, OP_TEE, BL31, "barebox 2024.05.0 #1 Wed Mar 4", LINUX],
    [BL31, U_BOOT, "OpenSBI v1.4", LINUX],
    ["[INF] Starting bootloader", "[Sec Thread] Secure image initializing!", "Booting TF-M v2.1.0", ZEPHYR],
    [...ROM, "00:00:00.001 HDW: ESP32-S3", "00:00:00.030 CFG: Loaded from File, Count 5"],
    [...ROM, "INFO  | ??:??:?? 0 Booted, wake cause 0 (boot count 1), reset_reason=reset"],
  ];
  for (const chain of chains)
    for (let reached = 1; reached <= chain.length; reached++) {
      const boots = await bootsIn(chain.slice(0, reached), chain);
      t.strictSame(boots, [boots[0], boots[0]], chain[reached - 1]);
    }
});

t.test("a loader that starts its like is one boot", async (t) => {
  const k3 = [SPL, "Starting ATF on ARM64 core...", BL31, OP_TEE, SPL, U_BOOT, LINUX];
  t.strictSame(await bootsIn(k3, k3), [SPL, SPL]);
});

t.test("a command that prints the boot's lines again is no boot, and hides none that follows", async (t) => {
  const boot = [LINUX, "[   12.000000] eth0: up"];
  t.equal((await bootsIn(boot, "root@gw:~# dmesg", boot)).length, 1);
  t.equal((await bootsIn(boot, "root@gw:~# dmesg", boot, "root@gw:~# reboot", boot)).length, 2);
  t.equal((await bootsIn(boot, "/ # dmesg", boot, U_BOOT, boot, boot)).length, 3);
});

t.test("the uptimes of two hosts in one file are not compared", async (t) => {
  const line = (host, seconds) => `Mar  4 10:20:30 ${host} kernel: [${seconds}.000000] eth0: up`;
  t.equal((await bootsIn(line("gw1", 900), line("gw2", 3))).length, 0);
  t.equal((await bootsIn(line("gw1", 900), line("gw1", 3))).length, 1);
});
