name: rt-thread
description: RT-Thread, with its ulog and rtdbg lines.
extends: cmbacktrace
levels: { A: fatal, E: error, W: warn, I: info, D: debug }
lines:
  - '^\[(?<level>[EWID])/(?<logger>[^\]\s]{1,32})\] ?(?<message>.*)'
  - '^\[(?<ticks>\d{1,10})\] (?<level>[AEWID])/(?<logger>[^:]{1,48}): (?<message>.*)'
boot:
  banners:
    # The version command prints the banner again.
    - { match: '^ ?\\ \| / *$', not_after: "^version *$" }
    - { match: "^- RT - +Thread (?:Smart |Nano )?Operating System", not_after: '\\ \| /' }
  details: ['^ ?/ \| \\ +(?<firmware_version>\d\S{0,31}) build ']
  ends: ['^ ?/ \| \\ ']
dumps:
  - starts:
      - "^psr: 0x[0-9a-f]{8} *$"
      - &thread '^(?<fallback_reason>hard fault) on (?:handler|(?:cpu : \d on )?thread: (?<task>\S{1,32}))'
      - '^\((?<reason>.{1,200})\) (?:assertion|has assert) failed at '
      - '^thread:(?<task>\S{1,32}) (?<reason>stack overflow)'
    continues:
      - '^(?: ?[a-z]\w{1,2}: 0x[0-9a-f]{8}|hard fault on |(?:usage|bus|mem manage) fault:|SCB_|FPU active|failed vector fetch|debug event)'
      # The table of threads.
      - "^(?:rt_thread_t? |thread +(?:pri|cpu) |-{6}|.{1,48} 0x[0-9a-f]{8} 0x[0-9a-f]{8} )"
crash_details: [*thread, "^(?<reason>(?:usage|bus|mem manage) fault):"]
addresses:
  - "^ ?pc: (?<first_address>0x[0-9a-f]{8})"
  - "^ ?lr: (?!0xf{6})(?<first_address>0x[0-9a-f]{8})"
examples:
  - text: "[4120] W/valve: slow\n[E/drv.can] bus off"
    records:
      - { level: warn, logger: valve, message: slow, properties: { ticks: "4120" } }
      - { level: error, logger: drv.can, message: bus off }
  - text: &assertion "(mq != RT_NULL) assertion failed at function:rt_mq_send, line number:2010"
    records: [{ level: fatal, event: crash, message: *assertion, properties: { reason: "mq != RT_NULL" } }]
