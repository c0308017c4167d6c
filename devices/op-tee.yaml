name: op-tee
description: OP-TEE. The death of its core is a crash; that of a trusted application is an error.
levels: { E: error, I: info, M: info, D: debug, F: trace }
lines:
  - '^(?<level>[EIMDF])/(?<logger>TC|TA|LD):(?:[\d?]{1,3} (?:\d{1,3}| {1,3}) | {1,8})?(?<message>.*)'
boot:
  banners: [{ stage: 3, any_order: true, logger: TC, match: "^OP-TEE version: " }]
dumps:
  - starts:
      - { logger: TC, match: '^(?<reason>Core \w{1,16}-abort) at address ' }
      - { logger: TC, match: "^assertion '(?<reason>.{1,200})' failed at " }
      - { logger: TC, match: "^(?<fallback_reason>Panic) (?:'(?<reason>[^']{1,120})' )?at " }
    continues: [{ logger: TC }]
    max_lines: 200
addresses:
  - '\b(?:elr|e?pc) {1,4}(?<first_address>(?:0x)?[0-9A-Fa-f]{8,16})'
  - "^ {0,4}(?<address>0x[0-9a-f]{8,16})(?: |$)"
examples:
  - text: "I/TC: OP-TEE version: 4.2.0 #1\nE/TC:? 0 TA panicked with code 0xffff0006"
    records:
      - { level: info, event: boot, logger: TC, message: "OP-TEE version: 4.2.0 #1" }
      - { level: error, logger: TC, message: TA panicked with code 0xffff0006 }
