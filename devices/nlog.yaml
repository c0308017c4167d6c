name: nlog
description: NLog's default layout. Lines up to the next date, such as an exception's, join their record.
lines:
  - match: '^(?<device_time>{{date}})\|(?<level>TRACE|DEBUG|INFO|WARN|ERROR|FATAL|Trace|Debug|Info|Warn|Error|Fatal)\|(?<logger>[^|]{0,512})\|(?<message>.*)'
    continues: ['^(?!\d{4}-\d\d-\d\d )']
examples:
  - text: |
      2024-03-05 14:07:09.1234|ERROR|Meter.Reader|read failed|System.TimeoutException: no answer
         at Meter.Reader.Poll()
    records:
      - level: error
        logger: Meter.Reader
        message: "read failed|System.TimeoutException: no answer\n   at Meter.Reader.Poll()"
        properties: { device_time: "2024-03-05 14:07:09.1234" }
