/** One death is one crash, with its reason and its code addresses, and nothing else is one. */
import t from "tap";
import { readOwnProfiles } from "../../dist/intake/decoding.js";
import { decode, openDevice } from "./decoding.js";

const text = (...lines) => `${lines.flat().join("\r\n")}\r\n`;
const kernel = (seconds, ...lines) => lines.map((line) => `[${seconds.toFixed(6).padStart(12)}] ${line}`);
const crashesIn = async (input, options) => (await decode(input, options)).filter(({ event }) => event === "crash");
const summary = ({ properties: { reason, addresses = [] } }) => [reason, ...addresses].join(" ");
const END = "---[ end trace 0000000000000000 ]---";

const LINUX = {
  "Unable to handle kernel paging request 0xbf0010a4 0xc0201f00": [
    "8<--- cut here ---",
    "Unable to handle kernel paging request at virtual address 0badc0de",
    "Internal error: Oops: 805 [#1] SMP ARM",
    "pc : [<bf0010a4>]    lr : [<c0201f00>]    psr: 60000013",
  ],
  "external abort on non-linefetch": [
    "Unhandled fault: external abort on non-linefetch (0x1008) at 0xf9e0b000",
    "Internal error: : 1008 [#1] ARM",
  ],
  "Internal error: synchronous external abort": ["Internal error: synchronous external abort: 96000210 [#1] SMP"],
  "Unable to handle kernel paging request 0x80107a00 0x8011e200": [
    "CPU 1 Unable to handle kernel paging request at virtual address 00000010, epc == 80107a00, ra == 8011e200",
    "Oops[#1]:",
    "epc   : 80107a00 valve_rx+0x10/0x60",
    "ra    : 8011e200 valve_irq+0x3c/0xf4",
  ],
  "Unhandled kernel unaligned access": ["Unhandled kernel unaligned access[#1]:"],
  "Oops 0xffffffff80012a40 0xffffffff80011f00": [
    "Oops - illegal instruction [#1]",
    " epc : ffffffff80012a40 ra : ffffffff80011f00 sp : ffffffc800013d10",
  ],
  "BUG: Unable to handle kernel data access on read 0xc0012a40 0xc0011f00": [
    "BUG: Unable to handle kernel data access on read at 0x00001000",
    "Oops: Kernel access of bad area, sig: 11 [#1]",
    "NIP:  c0012a40 LR: c0011f00 CTR: 00000000",
  ],
  "Exception in kernel mode": ["Oops: Exception in kernel mode, sig: 4 [#1]"],
  "divide error": ["divide error: 0000 [#1] PREEMPT SMP"],
  "general protection fault": ["Oops: general protection fault, probably for non-canonical address 0x1: 0000 [#1] SMP"],
  "illegal operation": ["illegal operation: 0001 ilc:1 [#1] SMP"],
  "kernel BUG at mm/slub.c": ["------------[ cut here ]------------", "kernel BUG at mm/slub.c:40!", "Kernel BUG [#1]"],
};

t.test("each architecture's oops is one crash, with or without its panic and its stamps", async (t) => {
  for (const [wanted, oops] of Object.entries(LINUX))
    for (const rest of [[], ["RIP: again", "Kernel panic - not syncing: Fatal exception", "Rebooting in 1 seconds.."]])
      for (const lines of [kernel(40, ...oops, END, ...rest), [...oops, END, ...rest]])
        t.strictSame((await crashesIn(text(lines))).map(summary), [wanted], lines[0]);
});

const ZEPHYR = {
  "DATA ABORT 0x00102a40 0x00101f00": [
    "***** DATA ABORT *****",
    "r3/a4:  0x00000000 r12/ip:  0x00000000 r14/lr:  0x00101f00",
    "Faulting instruction address (r15/pc): 0x00102a40",
  ],
  "Data Abort taken without a change in Exception level 0x0000000040002a40 0x0000000040001f00": [
    "ELR_ELn: 0x0000000040002a40",
    "  EC:  0x25 (Data Abort taken without a change in Exception level)",
    "x18: 0x0000000000000000  lr:  0x0000000040001f00",
  ],
  "Page fault 0x00102a40 0x00101f00": [
    "Page fault at address (nil) (error code 0x4)",
    "PTE: not present",
    "EAX: 0x00000000, EBX: 0x00000000, ECX: 0x00000000, EDX: 0x00000000",
    "EIP: 0x00102a40",
    "     0x00101f00 (0x113000)",
  ],
  "load prohibited 0x400d2a40 0x400d1f00": [
    " ** FATAL EXCEPTION",
    " ** CPU 0 EXCCAUSE 28 (load prohibited)",
    " **  PC 0x400d2a40 VADDR (nil)",
    "Backtrace:0x400d2a40:0x3ffe6a00 0x400d1f00:0x3ffe6a20",
  ],
  "CPU exception 0x80002a40 0x80001f00": [
    "***** Exception vector: 0x6, cause code: 0x1, parameter 0x4",
    "r12: 0x00000000 r13: 0x00000000  pc: 0x80002a40",
    " blink: 0x80001f00 status32: 0x80080000",
  ],
  "illegal_instruction 0x40002a40": ["tt = 0x02, illegal_instruction", " pc: 40002a40   npc: 40002a44"],
  "CPU exception 0x80012a40 0x80011f00": [
    "$ 0   :         (ze) 00000000(at) 00000000(v0) 00000000(v1)",
    "$28   : 00000000(gp)         (sp)         (s8) 80011f00(ra)",
    "EPC   : 80012a40",
  ],
  "Illegal instruction 0x80002a40 0x80001f00 0x80000c10": [
    " mcause: 2, Illegal instruction",
    "     ra: 80001f00",
    "   mepc: 80002a40",
    "      1: fp: 80013f50 ra: 80000c10",
  ],
};

t.test("each architecture's Zephyr fault is one crash, under any header, halted or not", async (t) => {
  const last = [">>> ZEPHYR FATAL ERROR 0: CPU exception on CPU 0", "Current thread: 0x20000a00 (pump)"];
  for (const [wanted, fault] of Object.entries(ZEPHYR))
    for (const header of ["", "E: ", "uart:~$ [00:00:09.000,000] <err> os: "])
      for (const ending of [[], ["Halting system"]]) {
        const dump = [...fault, ...last, ...ending].map((line) => header + line);
        t.strictSame((await crashesIn(text(dump, dump))).map(summary), [wanted, wanted], dump[0]);
      }
});

t.test("an oops that the kernel survives leaves the next lines alone, and a later one is another crash", async (t) => {
  const oops = ["Internal error: Oops: 5 [#1] ARM", END];
  const records = await decode(text(kernel(40, ...oops, "eth0: up"), kernel(90, ...oops), kernel(90.1, ...oops)));
  t.strictSame(
    records.map(({ event, message }) => `${event} ${message.split("\n").length}`),
    ["crash 2", "undefined 1", "crash 4"],
  );
});

t.test("a panic that comes seconds after its oops is no second crash", async (t) => {
  const panic = kernel(45, "Kernel panic - not syncing: Fatal exception");
  t.match(await decode(text(kernel(40, "Oops[#1]:", END), panic)), [
    { event: "crash" },
    { event: undefined, level: "error" },
  ]);
  t.equal((await crashesIn(text(panic))).length, 1, "unless the oops was lost");
});

t.test("a kernel that goes on faulting after its panic has died once", async (t) => {
  const death = ["Internal error: : 8 [#1] ARM", END, "Kernel panic - not syncing: x", "---[ end Kernel panic"];
  const records = await decode(text([40, 41.5, 43].flatMap((seconds) => kernel(seconds, ...death))));
  t.strictSame(
    records.map(({ level }) => level),
    ["fatal", "error", "error"],
  );
});

t.test("a dump that breaks into a line starts at its cause", async (t) => {
  const cases = [
    ["reading", "abort() was called at PC 0x400d2a10 on core 0"],
    ["I (5) pump: prim", "assert failed: pump_run pump.c:40 (ready)"],
    ["joining...", "Guru Meditation Error: Core  1 panic'ed (LoadProhibited). Exception was unhandled."],
    ["heap ", "CORRUPT HEAP: Bad tail at 0x3ffc1a40\nabort() was called at PC 0x400d2a10 on core 0"],
    ["tick ", "[00:00:09.000,000] <err> os: ***** MPU FAULT *****"],
    ["[  OK  ] Started Valve ", "[    9.000000] Kernel panic - not syncing: Attempted to kill init!"],
    ["Starting network: ", "Unable to handle kernel paging request at virtual address 00000010"],
    ["5.904151 [ERROR] ", "panicked at src/main.rs:43:5"],
    ["INFO  [mavlink] S", "arm_hardfault: Hard Fault:"],
  ];
  for (const [head, dump] of cases) {
    const records = await decode(text(`10:20:30.100 -> ${head}${dump}`));
    t.match(records, [{ event: undefined }, { event: "crash", properties: { host_time: "10:20:30.100" } }], head);
    t.equal(records[1]?.message, dump);
  }
  for (const prompt of ["gw login: ", "root@gw:~# ", "nsh> ", "msh />", "=> ", "/ # "])
    t.equal((await crashesIn(text(prompt + kernel(9, "Oops[#1]:")))).length, 1, prompt);
});

t.test("words of a crash in other lines are no crash", async (t) => {
  const talk = [
    'root@gw:~# grep "Kernel panic - not syncing: " /var/log/messages',
    "W (2) app: last time: abort() was called at PC 0x400d2a10 on core 0",
    "Mar  4 10:20:30 gw1 monitor[9]: found assert failed: run pump.c:4 in the old log",
    "job 7 [#1]",
    "Brownout detector disabled",
    "Mar  4 10:20:30 gw1 backup[9]: Oops",
    "Firmware name: valve, hardware version: B2, software version: 1.4.0",
    "CORRUPT HEAP: Bad tail at 0x3ffc1a40",
    "I (9) app: heap checked",
    ...["Traceback (most recent call last):", '  File "main.py", line 3, in <module>', "KeyboardInterrupt: "],
    "MicroPython v1.23.0 on 2024-06-02; Example board with RP2040",
    ...kernel(9, "Unhandled fault: external abort on non-linefetch (0x018) at 0xb6f00000", "eth0: up"),
  ];
  t.strictSame(await crashesIn(text(talk)), []);
});

t.test("whatever clock stamps the panic handler's lines, they end nothing and start no boot", async (t) => {
  const start = ["E (71200) task_wdt: Task watchdog got triggered.", "E (71200) task_wdt: Aborting."];
  for (const rest of [["E (900) reporter: saved", "Rebooting..."], ["I (900) esp_core_dump_uart: Print core dump"]])
    t.strictSame(
      (await decode(text(start, rest))).map(({ message }) => message),
      [[...start, ...rest].join("\n")],
    );
  t.match(await decode(text(start, "I (900) app: up")), [{ event: "crash" }, { event: "boot" }], "unless it is over");
});

t.test("another program's line inside a kernel's dump follows it as a record of its own", async (t) => {
  const [first, last] = kernel(40, "Oops[#1]:", END).map((line) => `Mar  4 10:20:30 gw1 kernel: ${line}`);
  for (const device of ["auto", "syslog", "linux"])
    t.match(await decode(text(first, "Mar  4 10:20:30 gw1 cron[7]: ran", last), { device }), [
      { event: "crash", message: /Oops.*\n.*end trace/ },
      { logger: "cron", message: "ran" },
    ]);
});

t.test("lines that wait behind a dump are among those that a kill would save", async (t) => {
  const decoder = (await openDevice()).openDecoder();
  t.strictSame(decoder.push(Buffer.from(text(kernel(40, "Oops[#1]:", END, "eth0: up")))), []);
  t.match(decoder.peek(), [{ event: "crash" }, { message: "eth0: up" }]);
});

t.test("a user's profile may spell out a line's date, and need not name all of a crash's properties", async (t) => {
  const profile = {
    name: "pump",
    lines: ["^(?<uptime_ms>\\d+) ok"],
    dumps: [{ starts: ["^\\d{4}-\\S+ \\S+ PANIC (?<reason>.*)", "^DEAD"], max_lines: 1 }],
    examples: [
      {
        text: "5 ok\nDEAD",
        records: [
          { level: "info", message: "5 ok", properties: { uptime_ms: 5 } },
          { level: "fatal", event: "crash", message: "DEAD" },
        ],
      },
    ],
  };
  const profiles = await readOwnProfiles(t.testdir({ "pump.yaml": JSON.stringify(profile) }));
  for (const device of ["auto", "pump"])
    t.strictSame((await crashesIn(text("2026-03-04 10:20:30 PANIC dry"), { device, profiles })).map(summary), ["dry"]);
});
