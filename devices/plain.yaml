name: plain
description: Each line is one info record, unchanged but for its line end and terminal escapes.
examples:
  - text: "E (12) wifi: not parsed"
    records: [{ level: info, message: "E (12) wifi: not parsed" }]
  - text: "$ \e[2K\e[0;32mready\e[0m"
    records: [{ level: info, message: $ ready }]
