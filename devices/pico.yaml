name: pico
description: The Raspberry Pi Pico SDK's panics, and the failed assertions of any firmware that uses newlib.
dumps:
  - starts: ['^assertion "(?<reason>.{1,200})" failed: file "']
    continues: ['^abort\(\)$']
  - starts: ['^\*\*\* (?<fallback_reason>PANIC) \*\*\*$']
    continues: [{ after: &panic '^\*\*\* PANIC \*\*\*$' }]
interrupts: ['assertion "']
crash_details: [{ after: *panic, match: '^(?<reason>\D{0,79}[A-Za-z])\b' }]
examples:
  - text: "*** PANIC ***\n\nOut of memory\nnext"
    records:
      - { level: fatal, event: crash, message: "*** PANIC ***\n\nOut of memory", properties: { reason: Out of memory } }
      - { level: info, message: next }
