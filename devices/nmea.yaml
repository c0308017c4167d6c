name: nmea
description: NMEA 0183 and AIS sentences, each kept whole.
lines:
  - '^[$!](?<sentence>[A-Z][A-Z0-9]{2,9}),[^*]*\*[0-9A-Fa-f]{2} *$'
  - { auto: false, match: "^[$!](?<sentence>[A-Z][A-Z0-9]{2,9})," }
examples:
  - text: $GPHDT,90.0,T*0C
    records: [{ level: info, message: "$GPHDT,90.0,T*0C", properties: { sentence: GPHDT } }]
