name: micropython
description: MicroPython. An exception that ends the program, and so brings up the REPL, is a crash.
extends: arduino-esp32
boot:
  banners: ["^MPY: (?<reset_reason>soft reboot)"]
  ends: ["^MPY: soft reboot"]
dumps:
  - starts:
      - &repl {
          match: '^MicroPython (?<firmware_version>v?\d\S{0,63}) on \d',
          after: '^(?!KeyboardInterrupt)[A-Z]\w{0,64}(?:Error|Exception|Iteration)\b',
        }
    ends: [*repl]
  - level: error
    starts:
      - { auto: false, match: '^Traceback \(most recent call last\):' }
      - '^  File "(?:main|boot)\.py", line \d{1,7}, in <module>'
      - "^(?:Unhandled exception in thread started by|Uncaught exception in (?:IRQ callback|ExtInt|Timer))"
    continues: ['^\s', '^Traceback \(most recent call last\):']
    pauses: ['^[A-Z]\w{0,64}(?:Error|Exception|Interrupt|Iteration|Exit)\b']
crash_details: ['^(?<fallback_reason>[A-Z]\w{0,64}(?:Error|Exception|Iteration))\b']
examples:
  - text: &caught |-
      Traceback (most recent call last):
        File "main.py", line 4, in <module>
      ValueError: no reading
    records: [{ level: error, message: *caught }]
  - text: "MPY: soft reboot"
    records: [{ level: info, event: boot, message: "MPY: soft reboot", properties: { reset_reason: soft reboot } }]
