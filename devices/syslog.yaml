name: syslog
description: Syslog as RFC 3164 or 5424, in datagrams, in RFC 6587 frames or in files, and routers' dialects.
extends: linux
framing: syslog
levels: { "0": fatal, "1": fatal, "2": fatal, "3": error, "4": warn, "7": debug }
lines:
  - wraps: true
    match: '^<(?<pri>1[0-8]\d|19[01]|\d?\d)>1 (?:-|(?<device_time>\S{1,64})) (?:-|(?<hostname>\S{1,255})) (?:-|(?<logger>\S{1,128})) (?:-|(?<pid>\S{1,128})) (?:-|(?<msgid>\S{1,64})) (?:-|(?<structured_data>(?:\[(?:[^\]"]|"(?:[^"\\]|\\.)*")*\])+))(?: \uFEFF?|$)(?<message>.*)'
  # A first word that ends in a colon is the tag, and not a host. UniFi puts its address and model before the tag.
  # Programs and terminals put a space inside their dates, so such a date needs more to pass for syslog's.
  # A weekday and a month with a facility and no host are OpenWrt's.
  - wraps: true
    match: '^(?:<(?<pri>1[0-8]\d|19[01]|\d?\d)>|(?!\S{10} \d)(?!\w{3} [A-Z].{19} \w+\.[a-z]+ )|(?=\S{10} \S{8,24} (?:[A-Z+-]\S{2,5} )?(?:[a-z]{1,64}[\d.-]\S{0,190} |\S{1,255} (?:kernel:|[^\s\[]{1,128}\[\d))))(?<device_time>{{date}}) (?!r?syslogd |klogd )(?:(?<hostname>\S{0,254}[^\s:]) )?(?:(?<model>[0-9a-f]{12},[^\s:]{1,64}): (?:: )?)?(?!%)(?<logger>[^\s:\[]{1,128})(?:\[(?<pid>[^\]\s]{1,32})\])?: ?(?<message>.*)'
  # BusyBox's syslogd writes the facility and severity by name.
  - wraps: true
    match: '^(?<device_time>{{date}}) (?<hostname>\S{1,255}) (?<facility>[a-z]{3,8}\d?)\.(?<level>emerg|alert|crit|err|warn|notice|info|debug) (?:(?<logger>[^\s:\[]{1,128})(?:\[(?<pid>\d{1,10})\])?: ?)?(?<message>.*)'
  # The logging daemons sign with more than a tag.
  - '^(?:<(?<pri>1[0-8]\d|19[01]|\d?\d)>)?(?<device_time>{{date}}) (?:(?<hostname>\S{0,254}[^\s:]) )?(?<logger>r?syslogd|klogd) (?<message>.*)'
  # Cisco's IOS, and its NX-OS and ASA.
  - '^(?:<(?<pri>1[0-8]\d|19[01]|\d?\d)>(?:(?<sequence>\d{1,10}): )?(?:(?<hostname>[A-Za-z][\w.-]{0,254}): )?)?(?:\d{6}: )?[*.]?(?<device_time>{{date}}(?: [A-Z]{2,5})?|\d[\dwdhy:]{3,7}): %(?<logger>[A-Z][A-Z0-9_-]{0,40}?)-(?<level>[0-7])-(?<mnemonic>[A-Z0-9_]{1,64}): ?(?<message>.*)'
  - '^(?:<(?<pri>1[0-8]\d|19[01]|\d?\d)>)?(?:: )?(?<device_time>{{date}}):? (?:(?<hostname>[\w.-]{1,255}) (?:: )?)?%(?<logger>[A-Z][A-Z0-9_-]{0,40}?)-(?<level>[0-7])-(?<mnemonic>[A-Z0-9_]{1,64}): ?(?<message>.*)'
  # A tag of several words ends in a pid or a version.
  - wraps: true
    match: '^(?:<(?<pri>1[0-8]\d|19[01]|\d?\d)>)?(?<device_time>{{date}}) (?<hostname>\S{0,254}[^\s:]) (?<logger>[\w.-]{1,64}(?: [A-Za-z][\w.-]{0,63}){0,3})(?:\[(?<pid>\d{1,10})\]| (?<version>v?\d[\w.#+-]{1,32})): (?<message>.*)'
  # No tag: MikroTik, or "last message repeated".
  - wraps: true
    match: '^<(?<pri>1[0-8]\d|19[01]|\d?\d)>(?<device_time>{{date}}) (?<hostname>[A-Za-z0-9][\w.-]{0,254}) (?:(?<logger>[a-z-]{2,16}(?:,[a-z-]{2,16}){1,4}) )?(?<message>.*)'
  - auto: false
    wraps: true
    match: '^(?!\w{3} [A-Z].{19} \w+\.[a-z]+ )(?<device_time>{{date}}) (?<hostname>[A-Za-z0-9][\w.-]{0,254}) (?:(?<logger>[^\s:\[]{1,128}): )?(?<message>.*)'
  - wraps: true
    match: '^<(?<pri>1[0-8]\d|19[01]|\d?\d)>(?:\[ *(?<uptime_s>\d{1,10}\.\d{6})\] |(?<device_time>{{date}}) )?(?<message>.*)'
numbers: [pid, sequence]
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
