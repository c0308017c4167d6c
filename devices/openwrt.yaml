name: openwrt
description: OpenWrt's logread, and its console.
extends: linux
lines:
  - '^(?<device_time>[A-Z][a-z]{2} [A-Z][a-z]{2} [ \d]?\d \d\d:\d\d:\d\d \d{4}) (?:\[(?<unix_time>\d{1,12}\.\d{3})\] )?(?<facility>\w{1,12})\.(?<level>[a-z]{3,7}) (?<logger>kernel): \[ *(?<uptime_s>\d{1,10}\.\d{6})\] ?(?<message>.*)'
  - wraps: true
    match: '^(?<device_time>[A-Z][a-z]{2} [A-Z][a-z]{2} [ \d]?\d \d\d:\d\d:\d\d \d{4}) (?:\[(?<unix_time>\d{1,12}\.\d{3})\] )?(?<facility>\w{1,12})\.(?<level>[a-z]{3,7}) (?:(?<logger>[^:\[\s]{0,128})(?:\[(?<pid>\d{1,10})\])?: ?)?(?<message>.*)'
numbers: [pid, unix_time]
examples:
  - text: "Tue Mar  5 14:07:09 2024 daemon.err dnsmasq[812]: no servers: retrying"
    records:
      - level: error
        logger: dnsmasq
        message: "no servers: retrying"
        properties: { device_time: "Tue Mar  5 14:07:09 2024", facility: daemon, pid: 812 }
  - text: "Tue Mar  5 14:07:09 2024 kern.notice kernel: [    0.000000] Linux version 5.15.150"
    records:
      - level: info
        event: boot
        logger: kernel
        message: Linux version 5.15.150
        properties:
          { device_time: "Tue Mar  5 14:07:09 2024", facility: kern, uptime_ms: 0, firmware_version: 5.15.150 }
  - text: "Tue Mar  5 14:07:09 2024 [1709647629.120] user.warn : no tag"
    records:
      - {
          level: warn,
          message: no tag,
          properties: { device_time: "Tue Mar  5 14:07:09 2024", unix_time: 1709647629.12, facility: user },
        }
