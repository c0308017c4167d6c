name: tf-m
description: Trusted Firmware-M, and MCUboot as its bootloader.
levels: { ERR: error, WRN: warn, INF: info, DBG: debug }
lines:
  - '^\[(?<level>ERR|WRN|INF|DBG)\] (?<message>.*)'
boot:
  banners:
    - { stage: 1, auto: false, match: "^Starting TF-M BL1_1" }
    - { stage: 3, auto: false, match: "^Starting bootloader *$" }
    - { stage: 4, any_order: true, match: '^Booting TF-?M v\d' }
    - { stage: 4, any_order: true, match: '^\[Sec Thread\] Secure image initializing' }
dumps:
  - starts:
      [
        "^FATAL ERROR: (?<reason>(?:Hard|Secure|Bus|Usage)Fault|MemManage fault|Reserved Exception|Platform external interrupt)",
      ]
    continues: ['^(?:\s|Here is some context|Exception (?:came from|frame at)|\w{2,12}(?: Valid)?: +(?:0x|Not Valid))']
    max_strays: 2
addresses:
  - '^\s{1,12}PC: +(?<first_address>0x[0-9A-Fa-f]{8})'
  - '^\s{1,12}LR: +(?!0x[Ff]{6})(?<first_address>0x[0-9A-Fa-f]{8})'
examples:
  - text: "[INF] Starting bootloader\nBooting TF-M v2.1.0"
    records: [{ level: info, event: boot, message: Starting bootloader }, { level: info, message: Booting TF-M v2.1.0 }]
  - text: &fault |-
      FATAL ERROR: SecureFault
      Here is some context for the exception:
              LR:   0x00051F03
              PC:   0x00052A40
    records:
      - {
          level: fatal,
          event: crash,
          message: *fault,
          properties: { reason: SecureFault, addresses: ["0x00052a40", "0x00051f03"] },
        }
