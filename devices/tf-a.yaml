name: tf-a
description: Trusted Firmware-A. Use auto for a console that goes on to a bootloader.
lines:
  - "^(?=[A-Z: ]{9}[^ ])(?<level>NOTICE|ERROR|INFO): {2}"
  - { auto: false, match: "^(?<level>WARNING|VERBOSE): " }
boot:
  banners:
    - { stage: 1, match: '^NOTICE: +BL1: \S{0,32}v\d' }
    - { stage: 2, match: '^NOTICE: +BL2: \S{0,32}v\d' }
    - { stage: 3, any_order: true, match: '^NOTICE: +(?:BL3-?1|SP_MIN): \S{0,32}v\d' }
dumps:
  - starts:
      - "^(?<reason>PANIC) (?:at PC : 0x|in EL3)"
      - '^(?<reason>Unhandled (?:Exception|Interrupt Exception) (?:in|from) (?:EL\d|lower EL))'
      - '^(?<reason>ASSERT: \S{1,200}\.[chS]):\d{1,7}'
    continues: ['^(?:\w{1,20} *= +0x|BACKTRACE: |\d{1,2}: EL\d: 0x|PANIC (?:at PC|in EL3))']
addresses:
  - "^(?:PANIC at PC :|elr_el3 *=) +(?<first_address>0x[0-9a-f]{8,16})"
  - '^(?:x30 *=|\d{1,2}: EL\d:) +(?<address>0x[0-9a-f]{1,16})'
examples:
  - text: |
      NOTICE:  BL2: v2.10(release):v2.10
      NOTICE:  BL31: v2.10(release):v2.10
      PANIC at PC : 0x0000000004003a10
    records:
      - { level: info, event: boot, message: "NOTICE:  BL2: v2.10(release):v2.10" }
      - { level: info, message: "NOTICE:  BL31: v2.10(release):v2.10" }
      - level: fatal
        event: crash
        message: "PANIC at PC : 0x0000000004003a10"
        properties: { reason: PANIC, addresses: ["0x0000000004003a10"] }
