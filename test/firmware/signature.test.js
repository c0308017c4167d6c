/** The same bug has one signature, and another bug another. */
import t from "tap";
import { describeCrash, NO_FIRMWARES } from "../../dist/firmware/index.js";
import { buildText, CROSS, RISCV, symbolsOf } from "./builds.js";
import { firmwaresOf } from "./support.js";

const crashOf = (message, reason, addresses, more) => ({
  level: "fatal",
  event: "crash",
  message,
  properties: { reason, addresses, ...more },
});
const sign = (crash, firmwares = NO_FIRMWARES) => describeCrash(crash, firmwares).properties.signature;

const HANDLERS = ["0x40081a02", "0x40085108", "0x4008a6ed", "0x400e1000", "0x400e1100"];
const oops = (stamp, offset, name, stale) => `[${stamp}] Unable to handle kernel paging request at ${stamp}
[${stamp}] pc : ${name}+${offset}/0x80 [valve]
[${stamp}]  ? ${stale}+0x5/0x10
[${stamp}]  handle_irq_event+${offset}/0x200`;
const traceback = (line, name, error) => `Traceback (most recent call last):
  File "main.py", line 3, in <module>
  File "lib/pump.py", line ${line}, in ${name}
${error}`;

/** The first two of each are one bug, and each of the others is another. */
const FAMILIES = {
  "a fault": [
    crashOf("sp 0x3ffb1e00", "LoadProhibited", ["0x400d1000", "0x400d2000"], { task: "a", uptime_ms: 1 }),
    crashOf("sp 0x3ffc2f10", "LoadProhibited", ["0x400d1000", "0x400d2000"], { task: "b", uptime_ms: 2 }),
    crashOf("", "StoreProhibited", ["0x400d1000", "0x400d2000"]),
    crashOf("", "LoadProhibited", ["0x400d1000", "0x400d3000"]),
  ],
  "a reason with counters and data addresses": [
    crashOf("", "soft lockup on CPU0 for 22s at 0x2000a410, ffff8800aa, from a4:cf:12:0b:ee:f1, count = 4"),
    crashOf("", "soft lockup on CPU1 for 131s at 0x2000b000, ffff8801bc, from c8:2b:96:aa:10:02, count = 9"),
    crashOf("", "Exception (28)"),
    crashOf("", "Exception (29)"),
  ],
  "an abort behind many handlers": [
    crashOf("on core 0", "abort() was called", [...HANDLERS, "0x400d1000"]),
    crashOf("on core 1", "abort() was called", [...HANDLERS, "0x400d1000"]),
    crashOf("", "abort() was called", [...HANDLERS, "0x400d2000"]),
  ],
  "an assertion whose addresses are all the handler's": [
    crashOf("Mar 5 gw-1 E: ASSERTION FAIL [len > 0] @ /home/ann/valve.c:42", "ASSERTION FAIL", HANDLERS),
    crashOf("Apr 6 gw-b E: ASSERTION FAIL [len > 0] @ C:\\ci\\valve.c:42", "ASSERTION FAIL", HANDLERS),
    crashOf("ASSERTION FAIL [len > 0] @ valve.c:77", "ASSERTION FAIL", HANDLERS),
    crashOf("ASSERTION FAIL [len > 8] @ valve.c:42", "ASSERTION FAIL", HANDLERS),
  ],
  "a stack overflow": ["pump", "pump", "wifi"].map((task) => crashOf("", "stack overflow", HANDLERS, { task })),
  "a Linux oops": [
    crashOf(oops("52.100", "0x1c", "valve_irq", "sched_clock"), "Oops", ["0xffffffc008101a1c"]),
    crashOf(oops("9000.4", "0x24", "valve_irq.isra.0", "kfree"), "Oops", ["0xffffffd13aa01a24"]),
    crashOf(oops("52.100", "0x1c", "pump_irq", "sched_clock"), "Oops", ["0xffffffc008101a1c"]),
  ],
  "a stack overflow that leaves rubbish in the registers": ["pump 0x20000a10", "pump 0x3", "wifi 0x3"].map((text) => {
    const [task, address] = text.split(" ");
    return crashOf(">>> ZEPHYR FATAL ERROR 2: Stack overflow on CPU 0", "MPU FAULT", [address], { task });
  }),
  "a raw stack with stale words": [
    ["0x40211a2c", "0x40100aaa"],
    ["0x40211a2c", "0x40201b77"],
    ["0x40211b00", "0x40201b77"],
  ].map((addresses) => crashOf(`epc1=${addresses[0]}\n>>>stack>>>`, "Exception 28", addresses)),
  "a Linux panic on a warning": ["valve_irq", "valve_irq", "pump_irq"].map((name) => {
    const frames = ["panic", "__warn", "report_bug", "do_error_trap", "invalid_op", name, "handle_irq_event"];
    return crashOf(frames.map((it) => ` ${it}+0x10/0x80`).join("\n"), "panic_on_warn set", [], { function: name });
  }),
  "a Java exception": [
    "com.x.Valve.open(Valve.java:10)",
    "com.x.Valve.open(Valve.java:12)",
    "com.x.Pump.run(P.kt:1)",
  ].map((frame) => crashOf(`FATAL EXCEPTION: main\n\tat ${frame}`, "java.lang.NullPointerException")),
  "a signal with no trace": ["valved", "valved", "camerad"].map((task) => crashOf("", "SIGSEGV", [], { task })),
  "a Python traceback": [
    crashOf(traceback(9, "start", "KeyError: 'left'")),
    crashOf(traceback(14, "start", "KeyError: 'right'")),
    crashOf(traceback(9, "stop", "KeyError: 'left'")),
    crashOf(traceback(9, "start", "OSError: [Errno 19] ENODEV")),
    crashOf(traceback(9, "<module>", "KeyError: 'left'")),
    crashOf(traceback(14, "<module>", "KeyError: 'left'")),
  ],
  "a Rust panic": [
    crashOf("panicked at src/valve.rs:21:9:\nthe len is 3 but the index is 7"),
    crashOf("panicked at src/valve.rs:21:9:\nthe len is 4 but the index is 12"),
    crashOf("panicked at src/valve.rs:30:9:\nthe len is 3 but the index is 7"),
  ],
  "a crash that says next to nothing": [
    crashOf("died after 12 s"),
    crashOf("died after 300 s", undefined, undefined, { backtrace: [null] }),
    crashOf("hung after 12 s"),
  ],
};

for (const [family, crashes] of Object.entries(FAMILIES)) {
  t.test(`with no ELF: ${family}`, async (t) => {
    const [first, ...others] = crashes.map((crash) => sign(crash));
    t.match(first, /^[0-9a-f]{16}$/);
    t.equal(others[0], first);
    t.equal(new Set(others).size, others.length);
  });
}

t.test("with the ELF, it outlasts a rebuild and sees past the handlers", CROSS, async (t) => {
  const handlers = ["panic_abort", "esp_system_abort", "abort", "__assert_func"];
  const bugs = ["abort_upload", "abort_download"];
  const signaturesOf = async (filler) => {
    const define = (name) => `void ${name}(void) {\n${filler}port = 1;\n}\n`;
    const elf = await buildText(t, RISCV, `volatile int port;\n${[...handlers, ...bugs, "main"].map(define).join("")}`);
    const symbols = await symbolsOf(RISCV, elf);
    return bugs.map((bug) => {
      const addresses = [
        symbols.panic_abort.start,
        ...[...handlers.slice(1), bug, "main"].map((name) => symbols[name].end),
      ];
      return sign(
        crashOf(`assert failed: app.c:${filler.length} (ready)`, "assert failed", addresses),
        firmwaresOf(elf),
      );
    });
  };
  const before = await signaturesOf("");
  t.not(before[0], before[1]);
  t.strictSame(await signaturesOf("port = 2;\nport = 3;\n"), before);
});
