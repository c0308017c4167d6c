name: opensbi
description: OpenSBI, which runs before or after the bootloader of a RISC-V board.
boot:
  banners: [{ stage: 3, any_order: true, match: '^OpenSBI v\d\S{0,63}(?: \(.{1,64}\))? *$' }]
examples:
  - text: OpenSBI v1.4
    records: [{ level: info, event: boot, message: OpenSBI v1.4 }]
