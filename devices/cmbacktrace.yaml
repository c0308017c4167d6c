name: cmbacktrace
description: The CmBacktrace library's reports of Cortex-M faults and assertions, in English.
dumps:
  - starts: ['^(?<fallback_reason>Fault|Assert) on (?:thread (?<task>\S{1,32}) *$|interrupt or bare metal)']
    continues:
      - '^(?:={5}|  (?:addr|R0 |R12): |stack_pointer: |Error: \w+ stack|The .{1,20} fault occurred|.{1,20} fault is caused by )'
    ends: ["^Show more call stack info", "^Dump call stack has an error"]
    max_strays: 2
  # Some firmwares print this line at every start, too.
  - level: info
    starts:
      [
        '^Firmware name: (?<project>[^,]{1,64}), hardware version: [^,]{0,64}, software version: (?<firmware_version>\S{1,64})',
      ]
    continues: []
crash_details:
  - "^(?<reason>.{1,20} fault is caused by .{1,120})"
  - '^Error: (?<reason>\w{4,6} stack)\(\w{8}\) was (?<reason_end>overflow)'
addresses:
  - '\bPC : (?<first_address>[0-9a-f]{8})'
  - '\bLR : (?!f{6})(?<first_address>[0-9a-f]{8})'
  # Each search goes on where the last match ended, so ^ finds the rest of the list.
  - '(?: -a -f| -afpiC|^) (?<address>[0-9a-f]{8})\b'
examples:
  - text: &assertion |-
      Assert on thread pump
      ===== Thread stack information =====
        addr: 20001f40    data: 0000002a
      Show more call stack info by run: addr2line -e valve.elf -afpiC 08001c20 08000b15
    records:
      - level: fatal
        event: crash
        message: *assertion
        properties: { task: pump, reason: Assert, addresses: ["0x08001c20", "0x08000b15"] }
