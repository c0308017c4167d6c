name: linux
description: The Linux kernel, from a console, dmesg or /dev/kmsg, and systemd's progress lines.
lines:
  # The lookahead leaves NuttX's lines, which have the same stamp, to its profile. The host is journalctl's.
  - '^(?:<(?<pri>\d{1,3})>)?\[ *(?<uptime_s>\d{1,10}\.\d{6})\](?:\[ *(?<caller>[TC]\d{1,8})\])?(?: |$)(?!\[CPU\d{1,3}\] |(?:\[ *\d{1,7}\] )?\[(?: EMERG| ALERT|  CRIT| ERROR|  WARN|NOTICE|  INFO| DEBUG)\] |nx_start: )(?:(?<hostname>[a-z][\w.-]*) kernel: )?(?<message>.*)'
  - match: '^(?<pri>\d{1,4}),(?<kernel_seq>\d{1,20}),(?<uptime_us>\d{1,20}),(?:-|(?<fragment>[c+]))(?:,caller=(?<caller>\w{1,16}))?(?:,[^;]{0,256})?;(?<escaped_message>.*)'
    continues: ["^ (?<key>[A-Z][A-Z0-9_]{0,63})=(?<value>.*)"]
  # Without a stamp. The lookahead leaves syslog's lines to its profile.
  - {
      auto: false,
      match: '^<(?<pri>\d{1,3})>(?!1 \S+ \S+ \S+ \S+ \S+ [-\[]|[A-Z][a-z]{2} [ \d]\d \d\d:)(?<message>.*)',
    }
  # systemd's progress: all that a quiet kernel's console shows.
  - '^\[(?<level>  OK  |FAILED|DEPEND| TIME | SKIP |ASSERT|UNSUPP)\] '
levels: { FAILED: error, DEPEND: warn, " TIME ": warn, ASSERT: warn, UNSUPP: warn }
numbers: [kernel_seq]
boot:
  banners:
    - { stage: 5, match: "^(?:kernel: )?Booting Linux on physical CPU" }
    - {
        stage: 6,
        match: '^(?:kernel: )?Linux version (?<firmware_version>\d\S{0,63})',
        stamped: true,
        not_after: /proc/version,
      }
  ends: ["^(?:kernel: )?Linux version "]
  # On MIPS, each further CPU stamps its first lines by a clock that starts at zero.
  hands_over: ["^Synchronize counters for CPU"]
  replays: ["^(?:sudo )?(?:dmesg|logread|journalctl)(?: [^:]{0,200})?$"]
dumps:
  - starts:
      - '^(?:CPU ?\d{1,4} )?(?<reason>Unable to handle kernel [\w -]{1,80}?)(?: at | in virtual |$)'
      - '^(?<reason>BUG: (?:[Uu]nable to handle|[Kk]ernel NULL) [\w -]{1,80}?)(?: at | for address|,| *$)'
      - '^(?<reason>kernel BUG at [^:]{1,200}):\d'
      - '^(?<reason>Internal error: [^:\[]{0,80}):.{0,40} \[#\d'
      - '^Oops: (?<reason>[A-Za-z][A-Za-z_ -]{4,60})[,:].{0,120} \[#\d'
      - '^(?<fallback_reason>Oops)(?:: [0-9a-f]{1,4} |: [0-9a-f]{8}$| - |\[#| \[#)'
      - '^(?<reason>general protection fault)[:, ].{0,120}\[#\d'
      # The other traps of x86 and s390, of MIPS and LoongArch, and of RISC-V and Xtensa.
      - ': [0-9a-f]{4} (?:ilc:\d )?\[#\d{1,4}\](?<=^(?<reason>[A-Za-z][\w -]{2,60}): .{5,17})'
      - '\[#\d{1,4}\]:$(?<=^(?<reason>[A-Za-z][\w !-]{2,60})\[.{4,7})'
      - '^(?<reason>Kernel BUG|Caught unhandled exception[^:]{0,60}|Unrecoverable exception[^:]{0,60})(?:: sig: \d{1,2})? \[#\d'
      - { auto: false, match: '^(?<fallback_reason>Oops)(?:: .{1,80}sig: \d|$)' }
    pauses: ['^---\[ end trace']
    resumes: ["^Kernel panic - not syncing: "]
    ends: &halts ['^---\[ end Kernel panic', '^Rebooting in \d+ seconds']
    stamped: true
    max_strays: 40
    max_lines: 500
  # Some kernels wait for seconds between an oops and its panic.
  - starts: ["^Kernel panic - not syncing: (?<reason>(?:Oops.{0,60})?Fatal exception.{0,200})"]
    sequel: true
    ends: *halts
    stamped: true
    max_strays: 40
    max_lines: 500
  - starts: ["^Kernel panic - not syncing: (?<reason>.{1,200})"]
    ends: *halts
    stamped: true
    max_strays: 40
    max_lines: 500
  - level: warn
    starts: ['^-{12}\[ cut here \]-{12}']
    ends: ['^---\[ end trace']
    max_lines: 200
  # The kernel runs on after these, unless an oops or a panic follows. They have no last line.
  - level: error
    starts:
      - '^(?:watchdog: |NMI watchdog: )?BUG: (?<reason>soft lockup|workqueue lockup|scheduling while atomic|sleeping function called|spinlock [a-z ]{1,20}[a-z]|Bad page \w+|K[A-Z]{3,5}: [\w-]{1,40})'
      - { auto: false, match: "^BUG: " }
      - '^INFO: task .{1,64} (?<reason>blocked) for more than \d'
      - '^(?:rcu: )?INFO: (?<reason>rcu_\w{1,16} (?:self-)?detected (?:expedited )?stall)'
      - '^Unhandled (?:fault|prefetch abort): (?<reason>[\w -]{1,64}) \(0x'
      - "^(?<reason>SError Interrupt) on CPU"
      - "^8<--- cut here ---"
    continues:
      - '^(?:\s|</?[A-Z]{3,4}>|\[<?[0-9a-f]{8,16}>?\]|[0-9a-f]{4,16}: [0-9a-f ]{8}|"echo 0 |rcu: |={20})'
      - "^(?:Call [Tt]race|Backtrace|Stack|Code|CPU|Hardware name|Workqueue|Modules linked in|Tainted|Exception stack|task|pstate|in_atomic\\(\\)|preempt_count|Preemption disabled at|RCU nest depth|INFO: lockdep)\\b"
      - '^(?:[A-Za-z$][\w ]{1,6}: +(?:\[<|0x|[0-9a-f]{4}:)?[0-9a-f]{8}|(?:RIP|EIP|pc|lr) ?: |(?:PC|LR) is at |(?:no|\d{1,3}) locks? held|(?:Read|Write) of size)'
    stamped: true
    max_strays: 3
    max_lines: 200
interrupts:
  - '\[ {0,4}\d{1,10}\.\d{6}\][ \[]'
  - "Kernel panic - not syncing: (?<!end Kernel panic - not syncing: )"
  - "Unable to handle kernel "
crash_details:
  - '^(?:pc : |PC is at |RIP: [0-9a-f]{4}:|EIP: |epc {1,3}: (?:[0-9a-f]{8,16} )?|NIP \[[0-9a-f]{8,16}\] )(?<function>[A-Za-z_][\w.]{0,127})\+0x'
addresses:
  - '^(?:pc ?: \[<|RIP: [0-9a-f]{4}:\[<|EIP: [0-9a-f]{4}:\[<| ?s?epc {0,3}: |NIP:? +\[?)(?<first_address>[0-9a-f]{8,16})\b'
  - '\b(?:lr ?: \[<|ra {0,4}: |LR:? \[?)(?<first_address>[0-9a-f]{8,16})\b'
  - '^ ?\[<(?<address>[0-9a-f]{8,16})>\] \(?[A-Za-z_]'
dropped:
  - '^\*\* (?<lost>\d{1,10}) printk messages dropped \*\*'
examples:
  - text: "<3>[   41.250000][  T112] mmc0: timeout"
    records:
      [{ level: error, message: "mmc0: timeout", properties: { facility: kern, uptime_ms: 41250, caller: T112 } }]
  - text: "6,803,5140900,-;usb 1-1: caf\\xc3\\xa9 \\x5c\n SUBSYSTEM=usb"
    records:
      - {
          level: info,
          message: 'usb 1-1: café \',
          properties: { facility: kern, kernel_seq: 803, uptime_ms: 5140.9, SUBSYSTEM: usb },
        }
  - text: |
      [    0.000000] Booting Linux on physical CPU 0x0
      [    0.000000] Linux version 6.6.31 (builder@yocto)
      # cat /proc/version
      Linux version 6.6.31 (builder@yocto)
    records:
      - {
          level: info,
          event: boot,
          message: Booting Linux on physical CPU 0x0,
          properties: { uptime_ms: 0, firmware_version: 6.6.31 },
        }
      - { level: info, message: Linux version 6.6.31 (builder@yocto), properties: { uptime_ms: 0 } }
      - { level: info, message: "# cat /proc/version" }
      - { level: info, message: Linux version 6.6.31 (builder@yocto) }
  - text: &panic |-
      [    2.100000] Kernel panic - not syncing: No working init found.
      [    2.100100] Call trace:
      [    2.100200] ---[ end Kernel panic - not syncing: No working init found. ]---
    records:
      [{ level: fatal, event: crash, message: *panic, properties: { uptime_ms: 2100, reason: No working init found. } }]
  - text: &warning |-
      ------------[ cut here ]------------
      WARNING: CPU: 0 PID: 1 at drivers/spi/spi.c:10
      ---[ end trace 0000000000000000 ]---
    records: [{ level: warn, message: *warning }]
  - text: "** 40 printk messages dropped **"
    records:
      [
        {
          level: warn,
          event: gap,
          message: "** 40 printk messages dropped **",
          properties: { reason: device, lost: 40 },
        },
      ]
