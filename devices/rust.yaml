name: rust
description: Rust's panics, as the standard library, esp-backtrace and the common panic handlers print them.
dumps:
  - starts:
      - "^={10,40} (?<fallback_reason>PANIC) ={10,40}$"
      - &panicked '^(?:thread ''[^'']{1,64}'' (?:\(\d{1,10}\) )?|\[?ERROR\]? (?:- )?)?(?<fallback_reason>panicked) at (?:''(?<reason>[^\d'']{0,79}[A-Za-z])\b|''|\S{1,256}\.rs:\d)'
      - "^!! A (?<fallback_reason>panic) occurr?ed in '"
      - &exception '^Exception (?=occurr?ed |.{1,50} mepc=)(?:occurr?ed (?:on \w{1,8} )?)?''(?<reason>[A-Za-z/ ]{1,48})'''
    continues:
      - { after: "= PANIC =" }
      - { after: &place '(?:panicked at \S{1,256}:|^!! A panic .{1,300})$' }
      - '^(?:\s|0x[0-9a-f]{8}\b|Backtrace:|stack backtrace:|note: |TrapFrame|Context|PanicInfo|\}|[A-Z][A-Z0-9]{1,9}(?:/\w{1,3})?=0x)'
    max_strays: 2
    max_lines: 500
# The Linux kernel's own Rust follows its panic with an oops.
interrupts: ["panicked at (?<!rust_kernel: panicked at )"]
crash_details:
  - *panicked
  - *exception
  - { after: *place, match: '^(?<reason>[^\d'']{0,79}[A-Za-z])\b' }
addresses:
  - '\b(?:mepc|PC)=(?<first_address>(?:0x)?[0-9a-f]{8})'
  - "^(?<address>0x[0-9a-f]{8})(?: - |$)"
examples:
  - text: &panic |-
      thread 'main' panicked at src/main.rs:8:5:
      index out of bounds: the len is 3 but the index is 7
      note: run with `RUST_BACKTRACE=1` environment variable to display a backtrace
    records:
      - { level: fatal, event: crash, message: *panic, properties: { reason: "index out of bounds: the len is" } }
  - text: &old "panicked at 'no sensor', src/main.rs:8:5"
    records: [{ level: fatal, event: crash, message: *old, properties: { reason: no sensor } }]
