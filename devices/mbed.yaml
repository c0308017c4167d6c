name: mbed
description: Mbed OS and its trace library.
levels: { ERR: error, WARN: warn, INFO: info, DBG: debug }
lines:
  - '^(?:\[ *(?<uptime_ms>\d{1,12}) ?ms\] ?)?\[(?<level>ERR|WARN|INFO|DBG) ?\]\[ {0,4}(?<logger>[^\]]{0,64}?) {0,4}\]: ?(?<message>.*)'
dumps:
  - starts: ['^\+\+ MbedOS (?:Fault Handler|Error Info) \+\+']
    ends: ["^-- MbedOS Error Info --"]
interrupts: ['\+\+ MbedOS ']
crash_details:
  - "^Error Message: (?<reason>.{1,120})"
addresses:
  - "^PC {0,4}: (?<address>(?:0x)?[0-9A-Fa-f]{1,8})"
  - "^(?:LR|Location) {0,4}: (?!(?:0x)?F{6})(?<address>(?:0x)?[0-9A-Fa-f]{1,8})"
examples:
  - text: "\r\e[2K\e[31m[ERR ][ip  ]: no route\e[0m"
    records: [{ level: error, logger: ip, message: no route }]
  - text: &fault |-
      ++ MbedOS Fault Handler ++
      PC   : 0800C1D2
      -- MbedOS Fault Handler --

      ++ MbedOS Error Info ++
      Error Message: Fault exception
      -- MbedOS Error Info --
    records:
      [
        {
          level: fatal,
          event: crash,
          message: *fault,
          properties: { reason: Fault exception, addresses: ["0x0800c1d2"] },
        },
      ]
