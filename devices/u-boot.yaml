name: u-boot
description: The U-Boot bootloader. Use auto for a console that goes on to Linux.
lines:
  - "^(?:Hit any key to stop autoboot|=> )"
boot:
  banners:
    - { stage: 2, match: 'U-Boot TPL (?<bootloader_version>\d\S{0,79}) \(' }
    - { stage: 3, match: 'U-Boot SPL (?<bootloader_version>\d\S{0,79}) \(' }
    # The version command prints the banner again.
    - {
        stage: 4,
        match: '^U-Boot (?<bootloader_version>\d\S{0,79}) [(\[]',
        not_after: "(?:^|[>#] )ver(?:s|si|sio|sion)? {0,8}$",
      }
  # On TI's K3, a second SPL runs on the main cores.
  chains: ["^Starting ATF on ARM64 core"]
  details:
    - '^Reset (?:cause|reason): +(?<reset_reason>\S.{0,63})'
  ends: ["^(?:Hit any key|Starting kernel|Net: |=> )"]
dumps:
  - starts:
      - '^"(?<reason>Synchronous Abort|Error)" handler, esr '
      - "^(?<reason>data abort|prefetch abort|undefined instruction) *$"
      - "^Unhandled exception: (?<reason>(?:Load|Store/AMO|Instruction|Illegal) [a-z ]{0,31}[a-z]) *$"
    ends: ['^[Rr]esetting (?:CPU )?\.\.\.', "^### ERROR ### Please RESET"]
# Of the two pairs that it prints, the one that fits the ELF.
addresses:
  - '^(?:elr: (?=.{38} \(reloc)|reloc pc : \[<|EPC: (?=.{1,40} reloc adjusted))(?<address>[0-9a-f]{8,16})'
  - '(?:lr : |RA: )(?<address>[0-9a-f]{8,16}) \(?reloc'
  - '^reloc pc : \S{12}\s{1,8}lr : \[<(?<address>[0-9a-f]{8})'
examples:
  - text: |
      U-Boot SPL 2024.01 (Feb 02 2024 - 10:00:00 +0000)
      U-Boot 2024.01 (Feb 02 2024 - 10:00:00 +0000)
      Reset cause: WDOG
      => version
      U-Boot 2024.01 (Feb 02 2024 - 10:00:00 +0000)
    records:
      - level: info
        event: boot
        message: U-Boot SPL 2024.01 (Feb 02 2024 - 10:00:00 +0000)
        properties: { bootloader_version: "2024.01", firmware_version: "2024.01", reset_reason: WDOG }
      - &banner { level: info, message: "U-Boot 2024.01 (Feb 02 2024 - 10:00:00 +0000)" }
      - { level: info, message: "Reset cause: WDOG" }
      - { level: info, message: => version }
      - *banner
  - text: &abort |-
      "Synchronous Abort" handler, esr 0x96000010
      elr: 0000000000012a40 lr : 00000000000129f8 (reloc)
      Resetting CPU ...
    records:
      - level: fatal
        event: crash
        message: *abort
        properties: { reason: Synchronous Abort, addresses: ["0x0000000000012a40", "0x00000000000129f8"] }
