name: tasmota
description: Tasmota, on an ESP8266 or an ESP32.
extends: arduino-esp32
lines:
  # A terminal's stamp looks the same, so only Tasmota's own tags tell `auto` anything.
  - '^(?<device_time>\d\d:\d\d:\d\d(?:\.\d{3})?)(?:-\d{3}(?:/\d\d)?)? (?:(?<logger>HDW|CFG|QPC|UFS|BRY|WIF|HTP|MQT|RSL|SRC|RUL|TYA|ZIG): |(?=Project \S+ .{0,128}Version \d))(?<message>.*)'
  - auto: false
    match: '^(?<device_time>\d\d:\d\d:\d\d(?:\.\d{3})?)(?:-\d{3}(?:/\d\d)?)? (?<logger>[A-Zm][A-Z0-9]{2,3}): (?<message>.*)'
boot:
  banners:
    - { stage: 7, logger: HDW, match: '^(?<chip>ESP(?:32|82)\S{0,24})' }
    - { stage: 8, logger: CFG, match: "^Loaded from " }
    - { auto: false, match: '^Project (?<project>\S{1,64}) .{0,128}Version (?<firmware_version>\d[\d.]{2,16})' }
  ends: ["^Project .{1,200}Version "]
examples:
  - text: |
      00:00:00 CFG: Loaded from flash at F7, Count 12
      00:00:00 Project tasmota Porch Version 8.5.1(lite)-2_7_4_1
    records:
      - level: info
        event: boot
        logger: CFG
        message: Loaded from flash at F7, Count 12
        properties: { device_time: "00:00:00", project: tasmota, firmware_version: 8.5.1 }
      - level: info
        message: Project tasmota Porch Version 8.5.1(lite)-2_7_4_1
        properties: { device_time: "00:00:00" }
