name: coreboot
description: The stages of coreboot. Use auto for a console that goes on to Linux.
boot:
  banners:
    - { stage: 1, match: '^(?:\[NOTE \] +)?coreboot-(?<bootloader_version>\S{1,80}) .{1,60} bootblock starting' }
    - { stage: 2, match: '^(?:\[NOTE \] +)?coreboot-(?<bootloader_version>\S{1,80}) .{1,60} romstage starting' }
    - { stage: 3, match: '^(?:\[NOTE \] +)?coreboot-(?<bootloader_version>\S{1,80}) .{1,60} ramstage starting' }
examples:
  - text: &banner coreboot-4.22 Mon Mar  2 10:00:00 UTC 2026 romstage starting (log level 7)...
    records:
      - {
          level: info,
          event: boot,
          message: *banner,
          properties: { bootloader_version: "4.22", firmware_version: "4.22" },
        }
