name: esp-idf
description: Espressif ESP-IDF, log formats 1 and 2, with the ROM's boot text and panics.
# F is the fatal level of logferry's firmware library, whose text mode prints this format.
levels: { F: fatal, E: error, W: warn, I: info, D: debug, V: trace }
lines:
  # Thirteen digits are the device's clock in Unix milliseconds; fewer are its uptime.
  - '^(?<level>[FEWIDV]) \((?<uptime_ms>\d{1,12})\) (?:(?<logger>[^:]{1,64}): ?)?(?<message>.*)'
  - '^(?<level>[EWIDV]) \((?<device_time>\d{13}|(?:\d\d-\d\d-\d\d )?\d\d:\d\d:\d\d\.\d{3})\) (?:(?<logger>[^:]{1,64}): ?)?(?<message>.*)'
  - '^(?<level>[EWIDV]) (?<logger>[^:\s]{1,64}): ?(?<message>.*)'
  # A core dump whose start was missed: the ELF header of an Xtensa or RISC-V core file, in base64.
  - "^f0VMRgEBAQAAAAAAAAAAAAQA(?:Xg|8w)"
boot:
  banners:
    - { stage: 1, match: 'ets [A-Z][a-z]{2} [ \d]?\d \d{4}(?: \d\d:\d\d:\d\d|,rst cause:(?<reset_reason>\d))' }
    - { stage: 1, match: 'ESP-ROM:(?<chip>esp\w{2,12})-' }
    - {
        stage: 2,
        match: 'rst:0x[0-9a-f]{1,2} \((?<reset_reason>(?<woke_from>DEEPSLEEP|DSLEEP)\w{0,32}|\w{1,32})\),boot:',
      }
    - { stage: 3, logger: boot, match: '^ESP-IDF (?<bootloader_version>\S{1,64}) 2nd stage bootloader' }
  details:
    - '^Project name: +(?<project>\S.*)'
    - '^App version: +(?<firmware_version>\S.*)'
    - "^ELF file SHA256: +(?<elf_sha256>[0-9a-f]{8,64})"
  hands_over:
    - { logger: cpu_start, match: "^(?:App cpu up|Starting scheduler)" }
  ends:
    - "^ELF file SHA256:"
    - { logger: heap_init }
    - { logger: main_task }
  reasons: { "1": power, "2": reset pin, "4": hardware watchdog }
dumps:
  - starts:
      - 'Guru Meditation Error: Core +\d panic.ed \((?<reason>[^)]{1,64})\)'
      - '^Guru Meditation Error of type (?<reason>\w{1,64}) occurred'
      - '^(?<reason>abort\(\) was called) at PC 0x'
      - '^(?<reason>assert failed): .{1,256}:\d'
      - { auto: false, match: "^(?<reason>assert failed): " }
      - '^\*\*\*ERROR\*\*\* A (?<reason>stack overflow) in task (?<task>\S{1,32})'
      - "^(?<reason>ESP_ERROR_CHECK failed): "
      - "^(?<reason>Stack smashing protect failure)!"
      - { logger: task_wdt, match: '^Aborting\.' }
    ends: ['^Rebooting\.\.\.', '^CPU halted\.', "^Entering gdb stub now"]
    resumes: [{ logger: esp_core_dump* }, "^(?:=+ CORE DUMP |ELF file SHA256:)"]
    max_strays: 20
  - starts: ["^=+ CORE DUMP START ="]
    ends: ["^=+ CORE DUMP END ="]
  # The power often fails before the line is out.
  - starts: ['^(?<reason>Brownout) d(?:etector w|(?!etected|isabled)[a-z]{0,7}\W{0,8}$)']
    max_lines: 1
  # A check of the heap may report this and run on. More often an abort follows.
  - level: error
    starts: ["^(?<reason>CORRUPT HEAP): "]
    continues: ["^CORRUPT HEAP: "]
  - starts: [{ auto: false, match: '^assertion "(?<reason>.{1,200})" failed: file "' }]
    continues: []
  # The device runs on, unless "Aborting." follows.
  - level: error
    starts: [{ logger: task_wdt, match: "^(?<reason>Task watchdog) got triggered" }]
    continues:
      - { logger: task_wdt }
      - '^(?:Backtrace:|Core +\d register dump|[A-Z][A-Z0-9/]{1,8} *: 0x|Stack memory:|[0-9a-f]{8}: 0x|0x[0-9a-f]{8}: |Please enable CONFIG_)'
interrupts:
  - "Guru Meditation Error"
  - 'abort\(\) was called at PC '
  - "assert failed: "
  - "CORRUPT HEAP: "
  - '\*\*\*ERROR\*\*\* A stack'
  - "ESP_ERROR_CHECK failed: "
  - "Brownout detector was"
  - 'E \(\d{1,12}\) task_wdt: '
crash_details:
  - "^ELF file SHA256: +(?<elf_sha256>[0-9a-f]{8,64})"
addresses:
  # The other core's registers follow, and say nothing of the fault.
  - '\b(?:PC|MEPC) {0,8}:? (?<first_address>0x[0-9a-f]{8})'
  - '\bRA {0,8}: (?<first_address>0x[0-9a-f]{8})'
  - "(?<address>0x[0-9a-f]{8}):0x[0-9a-f]{8}"
examples:
  - text: "\e[0;33mW (1234) wifi: beacon timeout\e[0m"
    records: [{ level: warn, logger: wifi, message: beacon timeout, properties: { uptime_ms: 1234 } }]
  - text: "I (702) wifi:state: init -> auth (b0)"
    records: [{ level: info, logger: wifi, message: "state: init -> auth (b0)", properties: { uptime_ms: 702 } }]
  - text: "E (12:00:01.250) no tag here"
    records: [{ level: error, message: no tag here, properties: { device_time: "12:00:01.250" } }]
  - text: "F (5) battery: empty"
    records: [{ level: fatal, logger: battery, message: empty, properties: { uptime_ms: 5 } }]
  - text: "D spi: no stamp"
    records: [{ level: debug, logger: spi, message: no stamp }]
  - text: |
      ESP-ROM:esp32c3-api1-20210207
      rst:0x5 (DSLEEP),boot:0xd (SPI_FAST_FLASH_BOOT)
      I (90) app_init: App version:      2.4.1
    records:
      - level: info
        event: boot
        message: ESP-ROM:esp32c3-api1-20210207
        properties: { chip: esp32c3, reset_reason: DSLEEP, woke_from: DSLEEP, firmware_version: 2.4.1 }
      - { level: info, message: "rst:0x5 (DSLEEP),boot:0xd (SPI_FAST_FLASH_BOOT)" }
      - { level: info, logger: app_init, message: "App version:      2.4.1", properties: { uptime_ms: 90 } }
  - text: " ets Jan  8 2013,rst cause:4, boot mode:(3,7)"
    records:
      - level: info
        event: boot
        message: " ets Jan  8 2013,rst cause:4, boot mode:(3,7)"
        properties: { reset_reason: hardware watchdog }
  - text: &abort |-
      abort() was called at PC 0x400d2f11 on core 0

      Backtrace: 0x40081a02:0x3ffb4e10 0x400d2f11:0x3ffb4e30
      ELF file SHA256: 5be1c0ffee
      Rebooting...
    records:
      - level: fatal
        event: crash
        message: *abort
        properties: { reason: abort() was called, elf_sha256: 5be1c0ffee, addresses: ["0x400d2f11", "0x40081a02"] }
  - text: |
      E (9000) task_wdt: Task watchdog got triggered. These did not reset it in time:
      E (9000) task_wdt:  - IDLE0 (CPU 0)
      Backtrace: 0x400d1000:0x3ffb0e10
      I (9100) pump: still here
    records:
      - level: error
        logger: task_wdt
        message: |-
          Task watchdog got triggered. These did not reset it in time:
          E (9000) task_wdt:  - IDLE0 (CPU 0)
          Backtrace: 0x400d1000:0x3ffb0e10
        properties: { uptime_ms: 9000, reason: Task watchdog }
      - { level: info, logger: pump, message: still here, properties: { uptime_ms: 9100 } }
  - text: &watchdog |-
      E (9000) task_wdt: Task watchdog got triggered.
      E (9000) task_wdt: Aborting.
      Rebooting...
    records:
      - {
          level: fatal,
          event: crash,
          logger: task_wdt,
          message: *watchdog,
          properties: { uptime_ms: 9000, reason: Task watchdog },
        }
  - text: Brownout detector was trigets Jul 29 2019 12:21:46
    records:
      - { level: fatal, event: crash, message: Brownout detector was trig, properties: { reason: Brownout } }
      - { level: info, event: boot, message: "ets Jul 29 2019 12:21:46" }
