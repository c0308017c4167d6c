name: nrf5
description: Nordic's nRF5 SDK.
lines:
  - match: '^(?:\[(?:(?<uptime_hms>\d{2,6}:\d\d:\d\d\.\d{3},\d{3})|(?<ticks>\d{8,10}))\] ?)?<(?<level>error|warning|info|debug)> (?:(?<logger>.{1,96}?):(?: |$))?(?<message>.*)'
    continues: ['^\s+[0-9A-Fa-f]{2}[0-9A-Fa-f ]{0,80}\|']
dumps:
  - starts:
      - {
          logger: app,
          match: '^(?<reason>Fatal error|ERROR \d{1,10}(?: \[\w{1,64}\])?|ASSERTION FAILED|SOFTDEVICE: [A-Z ]{1,32})(?: at |\s*$)',
        }
      - { logger: hardfault, match: "^(?<reason>HARD FAULT) at " }
    pauses: [{ logger: app, match: "^End of error report" }]
    ends: [{ logger: app, match: "^System reset" }]
addresses:
  - '(?:HARD FAULT at|PC at:|\bLR:) (?!0xF{6})(?<address>0x[0-9A-Fa-f]{8})'
dropped:
  - '^Logs dropped \((?<lost>\d{1,10})\)'
examples:
  - text: "00> [00:00:02.500,000] <warning> ble_gatt: MTU refused"
    records: [{ level: warn, logger: ble_gatt, message: MTU refused, properties: { uptime_ms: 2500 } }]
  - text: Logs dropped (3)
    records: [{ level: warn, event: gap, message: Logs dropped (3), properties: { reason: device, lost: 3 } }]
  - text: &fault |-
      <error> hardfault: HARD FAULT at 0x0002A1C4
      <warning> app: System reset
    records:
      - {
          level: fatal,
          event: crash,
          logger: hardfault,
          message: *fault,
          properties: { reason: HARD FAULT, addresses: ["0x0002a1c4"] },
        }
