name: barebox
description: The barebox bootloader. Use auto for a console that goes on to Linux.
boot:
  banners: [{ stage: 4, match: '^barebox (?<bootloader_version>\d{4}\.\S{1,64}) #\d', not_after: "^version *$" }]
  ends: ["^Hit .{1,24} to stop autoboot"]
dumps:
  - starts:
      - "^(?<reason>unable to handle (?:paging request|NULL pointer dereference)) at address 0x"
      - '^(?<reason>[DI]ABT \(current EL\)) exception \(ESR'
    ends: ["^### ERROR ### Please RESET"]
    max_lines: 100
addresses:
  - '^(?:pc : \[<|elr: )(?<first_address>[0-9a-f]{8,16})'
  - '\blr : (?:\[<)?(?<first_address>[0-9a-f]{8,16})'
examples:
  - text: &banner "barebox 2023.02.1 #3 Mon Mar 2 10:00:00 UTC 2026"
    records:
      - {
          level: info,
          event: boot,
          message: *banner,
          properties: { bootloader_version: 2023.02.1, firmware_version: 2023.02.1 },
        }
