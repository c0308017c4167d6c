name: android
description: Android's logcat, in the formats threadtime, time and brief.
levels: { V: trace, D: debug, I: info, W: warn, E: error, F: fatal, A: fatal }
lines:
  - '^(?<device_time>(?:\d{4}-)?\d\d-\d\d \d\d:\d\d:\d\d\.\d{3,9}(?: [+-]\d{4})?) +(?<pid>\d{1,7}) +(?<tid>\d{1,7}) (?<level>[VDIWEFA]) (?<logger>.{0,128}?) {0,8}:(?: |$)(?<message>.*)'
  - '^(?:(?<device_time>(?:\d{4}-)?\d\d-\d\d \d\d:\d\d:\d\d\.\d{3,9}(?: [+-]\d{4})?):? )?(?<level>[VDIWEFA])/(?<logger>[^(]{1,128}?) {0,8}\( {0,5}(?<pid>\d{1,7})\):(?: |$)(?<message>.*)'
numbers: [pid, tid]
dumps:
  - starts:
      [
        {
          logger: AndroidRuntime,
          match: '^(?:\*\*\* )?(?<fallback_reason>FATAL EXCEPTION)(?: IN SYSTEM PROCESS)?: (?<task>.{1,64})',
        },
      ]
    continues: [{ logger: AndroidRuntime, match: '^(?!(?:\*\*\* )?FATAL EXCEPTION)' }]
    max_strays: 5
  - starts:
      - { logger: libc, match: '^Fatal signal \d{1,2} \((?<reason>SIG[A-Z]{3,6})\)' }
      - { logger: DEBUG, match: '^\*\*\* \*\*\* \*\*\*' }
    continues: [{ logger: DEBUG }, { logger: crash_dump* }]
    max_strays: 40
crash_details:
  - { logger: AndroidRuntime, match: '^(?<reason>[\w.$]{1,200}(?:Exception|Error))\b' }
  - { logger: DEBUG, match: '^signal \d{1,2} \((?<reason>SIG[A-Z]{3,6})\)' }
addresses: ['^ {1,8}#\d{2,3} +pc (?<address>[0-9a-f]{8,16})']
examples:
  - text: "W/Valve   (  812): slow"
    records: [{ level: warn, logger: Valve, message: slow, properties: { pid: 812 } }]
  - text: |
      F/libc    (  812): Fatal signal 11 (SIGSEGV), code 1, fault addr 0x0 in tid 812
      I/Wifi    (  500): scan done
      F/DEBUG   (  901):     #00 pc 0001a2b4  /vendor/lib/libvalve.so
    records:
      - level: fatal
        event: crash
        logger: libc
        message: |-
          F/libc    (  812): Fatal signal 11 (SIGSEGV), code 1, fault addr 0x0 in tid 812
          F/DEBUG   (  901):     #00 pc 0001a2b4  /vendor/lib/libvalve.so
        properties: { pid: 812, reason: SIGSEGV, addresses: ["0x0001a2b4"] }
      - { level: info, logger: Wifi, message: scan done, properties: { pid: 500 } }
