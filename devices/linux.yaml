name: linux
description: The Linux kernel, from a console, dmesg or /dev/kmsg.
lines:
  # The lookahead leaves NuttX's lines, which have the same stamp, to its profile.
  - '^(?:<(?<pri>\d{1,3})>)?\[ *(?<uptime_s>\d{1,10}\.\d{6})\](?:\[ *(?<caller>[TC]\d{1,8})\])?(?: |$)(?!\[CPU\d{1,3}\] |(?:\[ *\d{1,7}\] )?\[(?: EMERG| ALERT|  CRIT| ERROR|  WARN|NOTICE|  INFO| DEBUG)\] |nx_start: )(?<message>.*)'
  - match: '^(?<pri>\d{1,4}),(?<kernel_seq>\d{1,20}),(?<uptime_us>\d{1,20}),(?:-|(?<fragment>[c+]))(?:,caller=(?<caller>\w{1,16}))?(?:,[^;]{0,256})?;(?<escaped_message>.*)'
    continues: ["^ (?<key>[A-Z][A-Z0-9_]{0,63})=(?<value>.*)"]
  # Without a stamp. The lookahead leaves syslog's lines to its profile.
  - {
      auto: false,
      match: '^<(?<pri>\d{1,3})>(?!1 \S+ \S+ \S+ \S+ \S+ [-\[]|[A-Z][a-z]{2} [ \d]\d \d\d:)(?<message>.*)',
    }
  # systemd's progress: all that a quiet kernel's console shows.
  - '^\[(?:  OK  |FAILED|DEPEND)\] '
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
dumps:
  - starts:
      - "^(?<reason>Unable to handle kernel .{1,120})"
      - "^(?<reason>BUG: (?:unable to handle|kernel NULL).{1,120})"
      - { auto: false, match: "^(?<reason>BUG: .{1,120})" }
      - "^(?<reason>(?:Internal error: Oops|kernel BUG at |general protection fault).{0,120})"
      - '^(?<reason>Oops(?:: [0-9a-f]{1,4} |: general| - |\[#| \[#).{0,120})'
      - { auto: false, match: "^(?<reason>Oops: .{0,120})" }
    ends: ['^---\[ end (?:trace|Kernel panic)', '^Rebooting in \d+ seconds']
    max_lines: 500
  - starts: ["^Kernel panic - not syncing: (?<reason>.{1,200})"]
    ends: ['^---\[ end Kernel panic', '^Rebooting in \d+ seconds']
    max_lines: 500
  - level: warn
    starts: ['^-{12}\[ cut here \]-{12}']
    ends: ['^---\[ end trace']
    max_lines: 200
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
