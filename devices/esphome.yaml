name: esphome
description: ESPHome, with the ESP-IDF and Arduino lines among its own.
extends: arduino-esp32
levels: { C: info, VV: trace }
lines:
  - '^\[(?<level>[EWICDV]|VV)\]\[(?<logger>[^\]]{1,128}?)(?::(?<line>\d{1,7}))?\](?:\[(?<task>[^\]]{1,32})\])?: ?(?<message>.*)'
boot:
  banners:
    - { logger: app, match: '^Running through setup\(\)' }
  details:
    - { logger: app, match: '^ESPHome version (?<firmware_version>\S{1,64})' }
  ends:
    - { logger: app, match: "^ESPHome version " }
examples:
  - text: "[08:15:02][C][wifi:443][loop]: Hostname: porch"
    records:
      - {
          level: info,
          logger: wifi,
          message: "Hostname: porch",
          properties: { line: 443, task: loop, host_time: "08:15:02" },
        }
  - text: |
      [I][app:029]: Running through setup()...
      [I][app:100]: ESPHome version 2024.6.1 compiled on Jul  1 2024
      [I][app:100]: ESPHome version 2024.6.1 compiled on Jul  1 2024
    records:
      - {
          level: info,
          event: boot,
          logger: app,
          message: Running through setup()...,
          properties: { line: 29, firmware_version: 2024.6.1 },
        }
      - &version {
          level: info,
          logger: app,
          message: "ESPHome version 2024.6.1 compiled on Jul  1 2024",
          properties: { line: 100 },
        }
      - *version
