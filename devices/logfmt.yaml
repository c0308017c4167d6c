name: logfmt
description: Pairs of key=value. Other keys become properties.
extends: text
format: logfmt
fields:
  level: [level, lvl]
  message: [msg, message]
  logger: [logger]
  device_time: [time, ts]
examples:
  - text: 'ts=2024-03-05T14:07:09Z level=warning logger=meter msg="said \"no\"" tries=3 serial=007'
    records:
      - {
          level: warn,
          logger: meter,
          message: said "no",
          properties: { tries: 3, serial: "007", device_time: "2024-03-05T14:07:09Z" },
        }
