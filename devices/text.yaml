name: text
description: A program's free text, in which a Python, Java, .NET or Node.js stack trace becomes one record.
dumps:
  - level: info
    starts: ['^Traceback \(most recent call last\):']
    continues: ['^\s']
    # What follows may show that it was a board's last word.
    pauses: ['^[A-Za-z_][\w.]{0,128}(?:Error|Exception|Interrupt|Exit)\b']
  - level: info
    starts:
      [
        '^(?:Exception in thread "[^"]{1,128}" |Unhandled exception\. |Uncaught )?[\w.$]*(?:Error|Exception)(?:: |$| \[)',
      ]
    continues: ['^(?:\s+(?:at |\.\.\. \d|--- End of|---> )|Caused by: )']
crash_details: ['^(?<fallback_reason>[A-Za-z_][\w.]{0,128}(?:Error|Exception))\b']
examples:
  - text: "Traceback (most recent call last):\n  File \"poll.py\", line 3\nValueError: no\nretrying"
    records:
      - { level: info, message: "Traceback (most recent call last):\n  File \"poll.py\", line 3\nValueError: no" }
      - { level: info, message: retrying }
  - text: "java.io.IOException: closed\n\tat Meter.read(Meter.java:8)\nretrying"
    records:
      - { level: info, message: "java.io.IOException: closed\n\tat Meter.read(Meter.java:8)" }
      - { level: info, message: retrying }
