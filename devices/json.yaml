name: json
description: One JSON object a line, as pino, bunyan, CLEF and most others write it. Other fields become properties.
extends: text
format: json
levels: { "10": trace, "20": debug, "30": info, "40": warn, "50": error, "60": fatal }
fields:
  level: [level, "@l", lvl, severity]
  message: [msg, message, "@m"]
  template: ["@mt", template]
  logger: [logger, SourceContext, name]
  exception: ["@x", exception]
  device_time: [time, "@t", ts, timestamp]
examples:
  - text: '{"level":"ERROR","msg":"NaN read","volts":NaN}'
    records: [{ level: error, message: NaN read, properties: { volts: NaN } }]
  - text: '{"level":40,"time":1709647629123,"name":"meter","msg":"slow","id":9007199254740992}'
    records:
      [{ level: warn, logger: meter, message: slow, properties: { id: 9007199254740992, device_time: 1709647629123 } }]
  - text: '{"@t":"2024-03-05T14:07:09Z","@l":"Verbose","@m":"poll","@x":"Timeout","SourceContext":"Meter"}'
    records:
      [
        {
          level: trace,
          logger: Meter,
          message: poll,
          exception: Timeout,
          properties: { device_time: "2024-03-05T14:07:09Z" },
        },
      ]
  - text: '{"level":"loud","volts":3.3}'
    records: [{ level: info, message: '{"level":"loud","volts":3.3}', properties: { level: loud, volts: 3.3 } }]
