name: px4
description: The PX4 autopilot's console, on NuttX.
extends: nuttx
lines:
  - '^(?<level>DEBUG|INFO |WARN |ERROR|PANIC) \[(?<logger>[A-Za-z][\w:.-]{0,63})\] (?<message>.*)'
boot:
  banners:
    # The ver command prints this again.
    - { stage: 8, match: '^HW arch: (?<board>\w{1,64})', not_after: '^ver \w' }
    # Without NuttX's version, which is not the firmware's.
    - { auto: false, match: 'NuttShell \(NSH\)' }
  details: ['^(?:PX4|FW) version: (?:Release )?(?<firmware_version>\d\S{0,31})']
  ends: ["^(?:PX4|FW) version: ", 'NuttShell \(NSH\)']
examples:
  - text: |
      HW arch: PX4_FMU_V5
      PX4 version: Release 1.14.3 (17695743)
      WARN  [commander] no GPS
      NuttShell (NSH) NuttX-11.0.0
    records:
      - {
          level: info,
          event: boot,
          message: "HW arch: PX4_FMU_V5",
          properties: { board: PX4_FMU_V5, firmware_version: 1.14.3 },
        }
      - { level: info, message: "PX4 version: Release 1.14.3 (17695743)" }
      - { level: warn, logger: commander, message: no GPS }
      - { level: info, message: NuttShell (NSH) NuttX-11.0.0 }
