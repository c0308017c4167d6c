name: meshtastic
description: Meshtastic's debug log, with the ESP32's own lines among it.
extends: arduino-esp32
lines:
  - '^(?<level>TRACE|DEBUG|INFO|WARN|ERROR|CRIT) {1,2}\| (?:\?\?:\?\?:\?\?|(?<device_time>\d\d:\d\d:\d\d)) (?<uptime_s>\d{1,10})(?: |$)(?:\[(?<logger>[^\]]{1,32})\] )?(?<message>.*)'
boot:
  banners:
    - '^[Bb]ooted, wake cause \d{1,2} \(boot count \d{1,10}\)'
  details:
    - '^(?:S:B:\d{1,3},|Meshtastic hwvendor=\d{1,3}, swver=)(?<firmware_version>[^,\s]{1,64})'
  ends: ["^(?:S:B:|Meshtastic hwvendor)"]
examples:
  - text: |
      INFO  | ??:??:?? 0 Booted, wake cause 0 (boot count 1), reset_reason=reset
      INFO  | ??:??:?? 1 S:B:43,2.5.6.d55c08d
      WARN  | 10:20:30 41 [RadioIf] busy
    records:
      - level: info
        event: boot
        message: Booted, wake cause 0 (boot count 1), reset_reason=reset
        properties: { uptime_ms: 0, firmware_version: 2.5.6.d55c08d }
      - { level: info, message: "S:B:43,2.5.6.d55c08d", properties: { uptime_ms: 1000 } }
      - { level: warn, logger: RadioIf, message: busy, properties: { device_time: "10:20:30", uptime_ms: 41000 } }
