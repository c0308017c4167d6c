name: plain
description: Each line is one info record, unchanged but for its line end and terminal escapes.
examples:
  - line: "E (12) wifi: not parsed"
    record: { level: info, message: "E (12) wifi: not parsed" }
  - line: "\e[0;32mready\e[0m"
    record: { level: info, message: ready }
