name: arduino-esp8266
description: The Arduino core for ESP8266, with its exceptions, panics and software watchdog.
extends: esp-idf
dumps:
  - starts:
      - &exception '^(?<reason>Exception) \((?<reason_end>\d{1,2})\): *(?:$|epc1=)'
      - '^(?<fallback_reason>Fatal exception) (?:\(\d{1,2}\)|\d{1,2} ?\(\w{1,40}\)): *$'
      - '^(?<reason>Soft WDT reset|Stack overflow detected|Stack smashing detected)\.? *$'
      - '^(?<fallback_reason>User exception) \(panic/abort/assert\)'
      - &panic '^(?<reason>Panic \S{1,200}\.(?:c|cpp|h|ino)):\d{1,7} '
      - &abort '^(?<reason>Abort called|Unhandled C\+\+ exception: .{1,80}?) *$'
      - "^>>>stack>>>"
    ends: ["^<<<stack<<<"]
    max_strays: 5
    max_lines: 1000
interrupts: ["Fatal exception "]
crash_details: [*exception, *panic, *abort]
addresses:
  - '\bepc1=(?<first_address>0x[0-9a-f]{8})'
  # It prints a raw stack. These are the words that lie in the instruction RAM or in flash.
  - ' (?<address>40(?:10|2[0-9a-f])[0-9a-f]{4})\b'
examples:
  - text: &watchdog |-
      Soft WDT reset

      >>>stack>>>
      3ffffe10:  3ffee600 40203c14 00000000 40100a31
      <<<stack<<<
    records:
      - level: fatal
        event: crash
        message: *watchdog
        properties: { reason: Soft WDT reset, addresses: ["0x40203c14", "0x40100a31"] }
  - text: &assertion |-
      User exception (panic/abort/assert)
      Panic valve.cpp:31 void loop(): Assertion 'open' failed.
      >>>stack>>>
      <<<stack<<<
    records: [{ level: fatal, event: crash, message: *assertion, properties: { reason: Panic valve.cpp } }]
