name: syslog
description: Syslog as RFC 3164 or 5424, in datagrams, in RFC 6587 frames or in files.
framing: syslog
lines:
  - '^<(?<pri>1[0-8]\d|19[01]|\d?\d)>1 (?:-|(?<device_time>\S{1,64})) (?:-|(?<hostname>\S{1,255})) (?:-|(?<logger>\S{1,128})) (?:-|(?<pid>\S{1,128})) (?:-|(?<msgid>\S{1,64})) (?:-|(?<structured_data>(?:\[(?:[^\]"]|"(?:[^"\\]|\\.)*")*\])+))(?: \uFEFF?|$)(?<message>.*)'
  # BusyBox's syslogd writes the facility and severity by name.
  - '^(?<device_time>[A-Z][a-z]{2} [ \d]?\d \d\d:\d\d:\d\d) (?<hostname>\S{1,255}) (?<facility>[a-z]{3,8}\d?)\.(?<level>emerg|alert|crit|err|warn|notice|info|debug) (?:(?<logger>[^\s:\[]{1,128})(?:\[(?<pid>\d{1,10})\])?: ?)?(?<message>.*)'
  # A first word that ends in a colon is the tag, and not a host.
  - '^(?:<(?<pri>1[0-8]\d|19[01]|\d?\d)>)?(?<device_time>[A-Z][a-z]{2} [ \d]?\d \d\d:\d\d:\d\d|\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d{1,9})?[+-]\d\d:\d\d) (?:(?<hostname>\S{0,254}[^\s:]) )?(?<logger>[^\s:\[]{1,128})(?:\[(?<pid>[^\]\s]{1,32})\])?: ?(?<message>.*)'
  - '^<(?<pri>1[0-8]\d|19[01]|\d?\d)>(?:\[ *(?<uptime_s>\d{1,10}\.\d{6})\] |(?<device_time>[A-Z][a-z]{2} [ \d]?\d \d\d:\d\d:\d\d) )?(?<message>.*)'
numbers: [pid]
boot:
  banners:
    - { logger: kernel, match: '^(?:\[ *0\.\d{6}\] )?Linux version (?<firmware_version>\d\S{0,63})' }
examples:
  - text: "<28>Mar  5 14:07:09 chronyd[411]: source: unreachable"
    records:
      - {
          level: warn,
          logger: chronyd,
          message: "source: unreachable",
          properties: { facility: daemon, device_time: "Mar  5 14:07:09", pid: 411 },
        }
  - text: "Mar  5 14:07:09 gw-17 cron: started"
    records:
      [{ level: info, logger: cron, message: started, properties: { device_time: "Mar  5 14:07:09", hostname: gw-17 } }]
  - text: "Mar  5 14:07:09 gw-17 auth.err login[9]: refused"
    records:
      - {
          level: error,
          logger: login,
          message: refused,
          properties: { device_time: "Mar  5 14:07:09", hostname: gw-17, facility: auth, pid: 9 },
        }
  - text: "<130>1 2024-03-05T14:07:09Z gw-17 meter - ID7 [a@1 x=\"1\\]\\\"\" x=\"2\"][b] \uFEFFoverheated"
    records:
      - level: fatal
        logger: meter
        message: overheated
        properties:
          {
            facility: local0,
            device_time: "2024-03-05T14:07:09Z",
            hostname: gw-17,
            msgid: ID7,
            a@1: { x: ['1]"', "2"] },
            b: {},
          }
  - text: "25 <15>1 - - - - - - one\ntwo<11>three"
    records:
      - { level: debug, message: "one\ntwo", properties: { facility: user } }
      - { level: error, message: three, properties: { facility: user } }
