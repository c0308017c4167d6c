name: esp-idf
description: Espressif ESP-IDF, log formats 1 and 2.
levels: { E: error, W: warn, I: info, D: debug, V: trace }
lines:
  # Thirteen digits are the device's clock in Unix milliseconds; fewer are its uptime.
  - '^(?<level>[EWIDV]) \((?<uptime_ms>\d{1,12})\) (?:(?<logger>[^:]{1,64}): ?)?(?<message>.*)'
  - '^(?<level>[EWIDV]) \((?<device_time>\d{13}|(?:\d\d-\d\d-\d\d )?\d\d:\d\d:\d\d\.\d{3})\) (?:(?<logger>[^:]{1,64}): ?)?(?<message>.*)'
  - '^(?<level>[EWIDV]) (?<logger>[^:\s]{1,64}): ?(?<message>.*)'
numbers: [uptime_ms]
examples:
  - line: "\e[0;33mW (1234) wifi: beacon timeout\e[0m"
    record: { level: warn, logger: wifi, message: beacon timeout, properties: { uptime_ms: 1234 } }
  - line: "I (702) wifi:state: init -> auth (b0)"
    record: { level: info, logger: wifi, message: "state: init -> auth (b0)", properties: { uptime_ms: 702 } }
  - line: "E (12:00:01.250) no tag here"
    record: { level: error, message: no tag here, properties: { device_time: "12:00:01.250" } }
  - line: "D spi: no stamp"
    record: { level: debug, logger: spi, message: no stamp }
  - line: "entry 0x40080694"
    record: { level: info, message: entry 0x40080694 }
