name: zephyr
description: Zephyr and the nRF Connect SDK, in the full and the minimal mode, with or without the shell.
levels: { err: error, wrn: warn, inf: info, dbg: debug, E: error, W: warn, I: info, D: debug }
lines:
  - match: '^(?:\[(?:(?<uptime_hms>\d{2,6}:\d\d:\d\d\.\d{3},\d{3})| *(?<uptime_s>\d{1,10}\.\d{3,6})|(?<ticks>\d{8,20})|(?<device_time>\d{4}-\d\d-\d\d[ T][\d:.,Z+-]{8,26}))\] )?<(?<level>err|wrn|inf|dbg)> (?:(?<logger>.{1,96}?):(?: |$))?(?<message>.*)'
    continues: &hexdump ['^\s+[0-9a-f]{2}[0-9a-f ]{0,80}(?:\||$)']
  - match: "^(?<level>[EWID]): (?<message>.*)"
    continues: *hexdump
boot:
  banners:
    - { stage: 3, match: '\*\*\* Booting MCUboot (?<bootloader_version>\S{1,64})' }
    - '\*\*\* Booting (?:Zephyr OS build|[^*]{1,64}?) (?<firmware_version>[^\s*]{1,64}) {1,2}(?:\(?delayed boot[^*]{1,24})?\*\*\*'
  hands_over:
    ["^(?:Jumping to the first image slot|Bootloader chainload address offset|Attempting to boot from address)"]
  ends: ['\*\*\* Booting (?!MCUboot)']
dumps:
  - starts:
      - '^(?<reason>ASSERTION FAIL) (?:\[|@)'
      - '^>>> ZEPHYR FATAL ERROR \d{1,3}: (?<reason>.{1,80}?)(?: on CPU \d{1,3})?$'
      # Arm Cortex-M, -A and -R, and releases before 2.0.
      - '^\*{5} (?<reason>[A-Za-z ]{1,32} (?:FAULT|Fault|ABORT|OOPS|Panic|Fail))!? \*{5}'
      - "^r0/a1: +0x"
      - "^E[LS]R_ELn: 0x"
      # RISC-V, then MIPS. A system call is how the kernel raises its own errors, and says nothing of them.
      - '^ *[ms]cause: \d{1,3}, (?:Environment call|(?<reason>[A-Za-z].{0,63}))'
      - "^ *a0: (?:0x)?[0-9a-f]{8,16} +t0: "
      - '^\$ 0 +: +\(ze\)'
      # x86, Xtensa, ARC, SPARC and Nios II.
      - "^[ER]AX: 0x[0-9a-f]{8,16},? [ER]BX: 0x"
      - '^ *\*\* FATAL EXCEPTION'
      - '^\*{5} Exception vector: 0x'
      - "^tt = 0x[0-9A-Fa-f]{2}, (?<reason>[a-z_ ]{1,48})"
      - '^Exception cause: \d{1,2} ECCFTL: '
      - { auto: false, match: "^(?: r0: 0x[0-9a-f]{8} +r1: 0x|Faulting instruction: 0x)" }
    # An application's handler may end only the thread.
    pauses: ["^Current thread: ", "^#CD:END#"]
    resumes: ["^#CD:"]
    ends: ["^Halting system", "^Resetting system", '^Fatal fault in .{1,64}! (?:Spinning|Aborting)\.']
    max_strays: 8
  - starts: ["^#CD:BEGIN#"]
    ends: ["^#CD:END#"]
  # On x86, the cause comes before the registers.
  - level: error
    starts:
      - '^(?<reason>Page fault) at address \S{1,20} \(error code 0x'
      - '^(?<reason>General protection fault|Double fault|Invalid TSS|Segment not present|Alignment check) \(code 0x'
      - { auto: false, match: "^(?<reason>Divide by zero|Invalid opcode|Double Fault|Stack segment fault)$" }
    continues: ["^(?:Linear address|Reserved bits|Access violation|P[A-Z4]{1,4}E?: )"]
interrupts:
  - '\[\d\d:\d\d:\d\d\.\d{3},\d{3}\] <err> '
  - "E: (?:\\*{5} |r0/a1: | mcause: |>>> Z)"
  - '\*{5} [A-Z]{3,6} FAULT'
  - "ASSERTION FAIL "
crash_details:
  - '^>>> ZEPHYR FATAL ERROR \d{1,3}: (?<reason>.{1,80}?)(?: on CPU \d{1,3})?$'
  - '^ *(?:\*\* CPU \d EXCCAUSE \d{1,2}|EC: +0x[0-9a-f]{1,2}) \((?!zephyr exception)(?<reason>[^)]{1,80})\)'
  - '^Current thread: 0x[0-9a-f]{1,16} \((?<task>[^)]{1,32})\)'
addresses:
  - '(?:(?:r15/pc\)|\b[ms]epc|^EPC {3}|\b[ER]IP|ELR_ELn|Faulting instruction|\bpc): {1,4}|\*\*  PC |instruction address = )(?<first_address>(?:0x[0-9a-f]{1,16}|[0-9a-f]{8,16}))'
  - '(?:\b(?:lr|x30|ra|blink): {1,4})(?!(?:0x)?f{6})(?<first_address>(?:0x)?[0-9a-f]{8,16})'
  - '\(s8\) (?<first_address>[0-9a-f]{8})\(ra\)'
  # The call traces of RISC-V and Arm64, of x86, and of Xtensa.
  - '^ *\d{1,2}: [fs]p: \w{8,18} (?:ra|lr): (?<address>(?:0x)?[0-9a-f]{8,16})'
  - '^ {5}(?<address>0x[0-9a-f]{8,16})(?: \(0x|$)'
  - "(?<address>0x[0-9a-f]{8}):0x[0-9a-f]{8}"
dropped:
  - '^--- (?<lost>\d{1,10}) messages dropped ---'
examples:
  - text: "\e[1;32muart:~$ \e[m\e[8D\e[J[101:00:01.250,500] \e[1;33m<wrn> bt_conn: retry: no buffer\e[0m"
    records: [{ level: warn, logger: bt_conn, message: "retry: no buffer", properties: { uptime_ms: 363601250.5 } }]
  - text: "W: low battery"
    records: [{ level: warn, message: low battery }]
  - text: |
      [00004096] <dbg> modem: rx
                             4f 4b 0d 0a                                      |OK..
      --- 12 messages dropped ---
    records:
      - level: debug
        logger: modem
        message: "rx\n                       4f 4b 0d 0a                                      |OK.."
        properties: { ticks: "00004096" }
      - { level: warn, event: gap, message: "--- 12 messages dropped ---", properties: { reason: device, lost: 12 } }
  - text: |
      *** Booting MCUboot v2.1.0 ***
      *** Booting nRF Connect SDK v2.7.0 ***
    records:
      - {
          level: info,
          event: boot,
          message: "*** Booting MCUboot v2.1.0 ***",
          properties: { bootloader_version: v2.1.0, firmware_version: v2.7.0 },
        }
      - { level: info, message: "*** Booting nRF Connect SDK v2.7.0 ***" }
  - text: &fault |-
      [00:00:07.000,000] <err> os: ***** BUS FAULT *****
      [00:00:07.000,000] <err> os: r3/a4:  0x00000000 r12/ip:  0x00000001 r14/lr:  0x00000a41
      [00:00:07.000,000] <err> os: Faulting instruction address (r15/pc): 0x00000b20
      [00:00:07.000,000] <err> os: >>> ZEPHYR FATAL ERROR 25: Unknown error on CPU 0
      [00:00:07.010,000] <err> coredump: #CD:BEGIN#
      [00:00:07.020,000] <err> coredump: #CD:END#
      [00:00:07.030,000] <err> os: Halting system
    records:
      - level: fatal
        event: crash
        logger: os
        message: *fault
        properties: { uptime_ms: 7000, reason: BUS FAULT, addresses: ["0x00000b20", "0x00000a41"] }
