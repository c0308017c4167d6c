name: nuttx
description: Apache NuttX's syslog, with any of its optional prefixes.
lines:
  - '^(?:\[ *(?:(?<uptime_s>\d{1,10}\.\d{2,9})|(?<device_time>\d[\d/ :.-]{7,30}))\] )?(?:\[CPU(?<cpu>\d{1,3})\] )?(?:\[ *(?<tid>\d{1,7})\] )?\[(?=.{6}\]) *(?<level>EMERG|ALERT|CRIT|ERROR|WARN|NOTICE|INFO|DEBUG)\] (?<message>.*)'
  - '^(?:\[ *(?:(?<uptime_s>\d{1,10}\.\d{2,9})|(?<device_time>\d[\d/ :.-]{7,30}))\] )?\[CPU(?<cpu>\d{1,3})\] (?:\[ *(?<tid>\d{1,7})\] )?(?<message>.*)'
  - '^(?:\[ *(?<uptime_s>\d{1,10}\.\d{2,9})\] )?(?<message>(?:nx_start(?:_application)?: |nsh[>:] ).*)'
  # A stamp alone looks like Linux.
  - auto: false
    match: '^\[ *(?:(?<uptime_s>\d{1,10}\.\d{2,9})|(?<device_time>\d[\d/ :.-]{7,30}))\] (?:\[ *(?<tid>\d{1,7})\] )?(?<message>.*)'
  - { auto: false, match: '^\[ *(?<tid>\d{1,7})\] (?<message>.*)' }
numbers: [cpu, tid]
boot:
  banners: ['NuttShell \(NSH\)(?: NuttX-(?<firmware_version>\S{1,64}))?']
dumps:
  - starts:
      # A task's name or a cut line may stand before the function's name.
      - "_assert(?:_info)?: (?:(?<reason>Assertion failed)|Current Version: )"
      - { auto: false, match: ': (?<reason>Assertion failed)(?<=^(?:[^:]{1,32}: )?\w{1,64}: Assertion failed)' }
      - '^(?:arm|arm64|riscv|xtensa|up)_\w{1,32}: (?:EXCEPTION: |(?=Hard Fault|Data abort|Prefetch abort|User Exception|Undefined instruction))(?<reason>[^:.!]{1,48}?)(?: escalation| at |[:.!]|$)'
      - ': PANIC!!!(?<=(?:arm|arm64|riscv|xtensa|up)_\w{1,32}: PANIC!!!):? ?(?<reason>[A-Za-z][A-Za-z ]{0,47}[a-z])?'
      - "^arm64_fatal_(?:error|handler): (?:reason = |CurrentEL)"
    # There is no end line, but each line names the function that prints it.
    continues:
      [
        '^(?:[^:]{1,32}: )?\w{0,32}(?:assert|dump|fault|exception|fatal|stack|task|panic|abort|backtrace)[\w ]{0,32}[:|]',
      ]
    max_strays: 5
    max_lines: 1000
interrupts: ["arm_hardfault: "]
crash_details:
  - "(?:_assert|dump_assert_info): (?<reason>Assertion failed)"
addresses:
  - '\b(?:PC|M?EPC|ELR): +(?<first_address>(?:0x)?[0-9a-f]{8,16})'
  - '\bR8:(?: [0-9a-f]{8}){7} (?<first_address>[0-9a-f]{8})'
  - '\b(?:LR|RA|x30): (?!f{6})(?<first_address>(?:0x)?[0-9a-f]{8,16})'
  - '\bR8:(?: [0-9a-f]{8}){6} (?!f{6})(?<first_address>[0-9a-f]{8})'
examples:
  - text: "[   12.340000] [CPU1] [ 7] [  WARN] net_poll: no buffer"
    records: [{ level: warn, message: "net_poll: no buffer", properties: { uptime_ms: 12340, cpu: 1, tid: 7 } }]
  - text: NuttShell (NSH) NuttX-12.5.1
    records:
      [{ level: info, event: boot, message: NuttShell (NSH) NuttX-12.5.1, properties: { firmware_version: 12.5.1 } }]
  - text: &assertion |-
      _assert: Assertion failed : at file: pump.c:40 task: pump
      up_dump_register: IP: 00000000 SP: 20003f58 LR: 08001235 PC: 08001240
    records:
      - {
          level: fatal,
          event: crash,
          message: *assertion,
          properties: { reason: Assertion failed, addresses: ["0x08001240", "0x08001235"] },
        }
