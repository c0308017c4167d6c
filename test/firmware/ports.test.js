/** The ports for Zephyr and ESP-IDF, beside stand-ins for what they use of those SDKs. */
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import t from "tap";
import { needs } from "../support/debian.js";
import { temporaryFolder } from "../support/folders.js";
import { compile, decode, firmwaresOf, HOST, outline, program, run, SHIM } from "./support.js";

t.test("the Zephyr port holds the UART while it sends, and only then", HOST, async (t) => {
  const folder = temporaryFolder(t);
  for (const name of ["drivers/uart.h", "init.h", "kernel.h", "pm/device_runtime.h"]) {
    const header = join(folder, "zephyr", name);
    mkdirSync(dirname(header), { recursive: true });
    writeFileSync(header, `#include "${program("zephyr.h")}"\n`);
  }
  const elf = await compile(t, join(SHIM, "ports/zephyr/logferry_zephyr.c"), { flags: [`-I${folder}`] });
  const capture = await run(elf);
  t.strictSame(outline(decode(capture, firmwaresOf(elf))), ["boot", "after 10 ms", "the UART has 0 users\n"]);
  t.ok(capture.includes("\0the UART"), "the last frame's last byte went out");
});

t.test("the ESP-IDF component asks for the UART's driver where each version keeps it", needs("cmake"), async (t) => {
  const script = join(temporaryFolder(t), "requirements.cmake");
  const lines = [
    "set(CMAKE_BUILD_EARLY_EXPANSION 1)",
    "function(idf_component_register)",
    '  message(STATUS "${ARGV}")',
    "endfunction()",
    `include(${SHIM}/ports/esp-idf/component.cmake)`,
  ];
  writeFileSync(script, lines.join("\n"));
  for (const [version, isOwnComponent] of Object.entries({ 4.4: false, 5.2: false, 5.3: true, "6.0": true })) {
    const [major, minor] = version.split(".");
    const said = await run("cmake", [`-DIDF_VERSION_MAJOR=${major}`, `-DIDF_VERSION_MINOR=${minor}`, "-P", script]);
    t.equal(said.includes("esp_driver_uart"), isOwnComponent, version);
  }
});
