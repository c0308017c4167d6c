/** The C library on this machine, with warnings as errors, ASan and UBSan. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import t from "tap";
import { needs } from "../support/debian.js";
import { temporaryFolder } from "../support/folders.js";
import {
  compile,
  decode,
  firmwaresOf,
  HOST,
  outline,
  program,
  run,
  SHIM,
  STRICT,
  totalLost,
  WARNINGS,
} from "./support.js";

async function draftsOf(elf, steps = "") {
  return decode(await run(elf, steps.split(" ").filter(Boolean)), firmwaresOf(elf));
}

const numbered = (word, from, count) => Array.from({ length: count }, (_, index) => `${word} ${from + index}`);

const TYPED = [
  ["trace", "plain {braces} and 100%", []],
  ["debug", "-128 255 -32768 65535", [-128, 255, -32768, 65535]],
  ["info", "-2147483648 4294967295", [-(2 ** 31), 2 ** 32 - 1]],
  ["warn", "-9223372036854775808 18446744073709551615 -5", [-(2n ** 63n), 2n ** 64n - 1n, -5]],
  ["error", "3.3 -0.125 2.50", [3.3, -0.125, 2.5]],
  ["fatal", "true 1 5 1 4", [true, 1, 5, 1, 4]],
  ["info", '"Zoë" bare NULL "" 0001fe00 0x2000abcd', ["Zoë", "bare", null, "", "0001fe00", "0x2000abcd"]],
  ["info", "00BE ff 007 {4} 5 6 1", [190, 255, 7, 4, 5, 6, 1]],
  ["info", "12345672", [1, 2, 3, 4, 5, 6, 7, 2]],
];

for (const compiler of ["gcc", "g++"]) {
  t.test(`every type arrives as itself, built with ${compiler}`, HOST, async (t) => {
    const [, ...drafts] = await draftsOf(await compile(t, program("types.c"), { compiler }));
    const propertiesOf = (values) => Object.fromEntries(values.map((value, index) => ["abcdefgh"[index], value]));
    t.strictSame(
      drafts.map(({ level, logger, message, properties }) => [level, logger, message, properties]),
      TYPED.map(([level, message, values]) => [level, "types", message, { ...propertiesOf(values), uptime_ms: 1234 }]),
    );
  });
}

t.test("LF_TEXT prints the same messages as lines, and its drops", HOST, async (t) => {
  const flags = [...STRICT, "-DLF_TEXT"];
  const lines = TYPED.map(
    ([level, message]) => `${level[0].toUpperCase().replace("T", "V")} (1234) types: ${message}\r\n`,
  );
  t.equal((await run(await compile(t, program("types.c"), { flags }))).toString(), lines.join(""));

  const script = await compile(t, program("script.c"), { flags });
  const steps = ["init", `string:${"x".repeat(300)}`, "info:100", "drain"];
  const [long, ...rest] = (await run(script, steps)).toString().trimEnd().split("\r\n");
  t.match(long, /^I \(0\) script: x+\.\.\.$/);
  t.equal(rest.pop(), `--- ${100 - rest.length} messages dropped ---`);
});

t.test("it needs no linker script, however the program is linked", HOST, async (t) => {
  for (const [compiler, options] of [
    ["gcc", "-O2 -no-pie -fno-pie -Wl,--build-id=none -ffunction-sections -fdata-sections -Wl,--gc-sections"],
    ["gcc", "-Os -pie -fPIC -flto -s"],
    ["g++", "-O2 -flto -ffunction-sections -fdata-sections -Wl,--gc-sections"],
  ]) {
    const elf = await compile(t, program("script.c"), { compiler, flags: [...WARNINGS, ...options.split(" ")] });
    t.strictSame(outline(await draftsOf(elf, "init info error drain")), ["boot", "info 0", "error 1"], options);
  }
});

t.test("C++ may log from inline functions, templates, methods and lambdas", HOST, async (t) => {
  const build = (...flags) => compile(t, program("classes.cpp"), { compiler: "g++", flags });
  const expected = ["boot", "ordinary", "inline", "template 7", 'template "seven"', "method 1 0x00000000", "lambda"];
  t.strictSame(outline(await draftsOf(await build(...STRICT))), expected);
  const [first, second] = [await build("-O2"), await build("-O2", '-DWORD="TEMPLATE"')];
  t.strictSame(outline(await draftsOf(first)), expected);
  t.notMatch(
    outline(decode(await run(second), firmwaresOf(first))).join(),
    /template/,
    "a template's text is in the id",
  );
});

t.test("LF_MIN_LEVEL removes a call, its text and its arguments", HOST, async (t) => {
  const text = `
    #include <stdio.h>
    #include "logferry.h"
    uint32_t lf_port_millis(void) { return 0; }
    int defined_nowhere(void);
    int main(void) {
      int calls = 0, only_logged = 3;
      lf_init();
      LF_INFO("chatter {a} {b} {c}", ++calls, only_logged, defined_nowhere());
      LF_WARN("calls {calls}", calls);
      for (uint8_t byte; lf_drain(&byte, 1);) putchar(byte);
    }\n`;
  const elf = await compile(t, { text }, { flags: [...WARNINGS, "-DLF_MIN_LEVEL=LF_LEVEL_WARN"] });
  t.strictSame(outline(await draftsOf(elf)), ["boot", "calls 0"]);
  t.notOk(readFileSync(elf).includes("chatter"));
});

t.test("the ring", HOST, async (t) => {
  // A size that is no power of two, so that its other arithmetic runs.
  const elf = await compile(t, program("script.c"), { flags: [...STRICT, "-DLF_NOINIT", "-DLF_RING_SIZE=600"] });
  const outlineOf = async (steps) => outline(await draftsOf(elf, steps));

  t.test("drops when full, counts exactly, and keeps room for errors", async (t) => {
    const words = await outlineOf("init info:1000 error:2 drain info drain");
    const kept = words.indexOf("error 1000") - 1;
    t.ok(kept > 40);
    const after = ["error 1000", "error 1001", `device gap ${1000 - kept}`, "info 1002"];
    t.strictSame(words, ["boot", ...numbered("info", 0, kept), ...after]);
  });

  t.test("accounts for every call under a UART that is too slow, in order", async (t) => {
    const drafts = await draftsOf(elf, `init ${"info:9 drain:41 ".repeat(400)} drain`);
    let next = 0;
    for (const { event, properties } of drafts.slice(1)) {
      if (event === "gap") next += properties.lost;
      else if (properties.n !== next++) t.fail(`${properties.n} is out of place`);
    }
    t.strictSame([next, totalLost(drafts, "wire"), totalLost(drafts, "device") > 0], [3600, 0, true]);
  });

  t.test("accounts for every call through any mix of bursts, slow drains, pauses and resets", async (t) => {
    const step = fc.oneof(
      fc.tuple(fc.constantFrom("info", "error", "drain"), fc.integer({ min: 1, max: 150 })),
      fc.tuple(fc.constantFrom("time", "init"), fc.nat(300_000)),
    );
    const firmwares = firmwaresOf(elf);
    const accountsForAll = async (steps) => {
      const calls = steps.reduce((sum, [name, count]) => sum + (name === "info" || name === "error" ? count : 0), 0);
      const drafts = decode(await run(elf, ["init", ...steps.map((it) => it.join(":")), "drain"]), firmwares);
      const arrived = drafts.filter(({ template }) => template).length;
      return totalLost(drafts, "wire") === 0 && arrived + totalLost(drafts, "device") === calls;
    };
    await fc.assert(fc.asyncProperty(fc.array(step, { minLength: 20, maxLength: 60 }), accountsForAll), {
      numRuns: 30,
    });
    t.pass();
  });

  t.test("counts the calls made before lf_init", async (t) => {
    t.strictSame(await outlineOf("info:3 drain init info drain"), ["boot", "device gap 3", "info 3"]);
  });

  t.test("cuts a long string, says so, and keeps the arguments after it", async (t) => {
    const [, { properties }] = await draftsOf(elf, `init string:${"x".repeat(300)} drain`);
    t.match(properties.text, /^x{100,127}$/);
    t.strictSame([properties.truncated, properties.after], [true, 2n ** 64n - 1n]);
  });

  t.test("gives the whole uptime, to the end of 32 bits and round", async (t) => {
    const times = [5, 65535, 65536, 70_000, 86_400_000, 2 ** 32 - 1, 3];
    const drafts = await draftsOf(elf, `init ${times.map((time) => `time:${time} info`).join(" ")} drain`);
    t.strictSame(
      drafts.slice(1).map(({ properties }) => properties.uptime_ms),
      times,
    );
  });

  t.test("outlives a reset at any byte of a frame, with no loss and no repeat", async (t) => {
    for (let sent = 1; sent <= 12; sent++) {
      const words = await outlineOf(`init drain info:2 drain:${sent} init info drain`);
      const expected = ["boot", "info 0", "previous: info 1", "boot", "info 2"];
      t.strictSame(words.with(1, words[1].replace("previous: ", "")), expected);
    }
  });

  t.test("reports, after a reset, what a full ring dropped before it", async (t) => {
    const words = await outlineOf("init drain error:200 init info drain");
    const kept = words.filter((word) => word.startsWith("previous: error")).length;
    t.strictSame(words.slice(kept + 1), [`device gap ${201 - kept}`, "boot"]);
  });
});

t.test("junk in no-init RAM does no harm, and another build's records are counted", HOST, async (t) => {
  const elf = join(temporaryFolder(t), "app.elf");
  await run("gcc", ["-std=c11", ...STRICT, `-I${SHIM}`, program("retained.c"), "-o", elf]);
  t.strictSame(outline(await draftsOf(elf)), ["boot", "device gap 3"]);
});

t.test("threads and a signal handler may log at once", HOST, async (t) => {
  const drafts = await draftsOf(await compile(t, program("contention.c"), { flags: [...STRICT, "-pthread"] }));
  const records = drafts.filter(({ event }) => !event);
  t.strictSame([records.length + totalLost(drafts, "device"), totalLost(drafts, "wire")], [10_200, 0]);
  for (const thread of ["first", "second"]) {
    const numbers = records.filter((it) => it.properties.thread === thread).map((it) => it.properties.n);
    t.ok(numbers.every((number, index) => index === 0 || number > numbers[index - 1]));
  }
});

t.test("the POSIX example builds with CMake", needs("cmake", "make", "gcc"), async (t) => {
  const folder = temporaryFolder(t);
  await run("cmake", ["-S", join(SHIM, "examples/posix"), "-B", folder, `-DCMAKE_C_FLAGS=${WARNINGS.join(" ")}`]);
  await run("cmake", ["--build", folder]);
  const expected = ["boot", 'pack "B-0042" at 21.5 C', "cell 2 at 3190 mV"];
  t.strictSame(outline(await draftsOf(join(folder, "app"))), expected);
});
