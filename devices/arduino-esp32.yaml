name: arduino-esp32
description: The Arduino core for ESP32, with the ESP-IDF lines and panics among its own.
# Firmwares that extend this one, such as ESPHome, run on the ESP8266 too.
extends: arduino-esp8266
lines:
  - '^(?:\[ *(?<uptime_ms>\d{1,10})\])?\[(?<level>[EWIDV])\]\[(?<logger>[^\]:]{1,128}):(?<line>\d{1,7})\] (?<function>[^:]{1,128}?)\(\): ?(?<message>.*)'
numbers: [line]
examples:
  - text: "[  1503][W][WiFiGeneric.cpp:950] _eventCallback(): Reason: 201"
    records:
      - level: warn
        logger: WiFiGeneric.cpp
        message: "Reason: 201"
        properties: { uptime_ms: 1503, line: 950, function: _eventCallback }
  - text: "[E][sketch.ino:7] setup(): no sensor"
    records: [{ level: error, logger: sketch.ino, message: no sensor, properties: { line: 7, function: setup } }]
