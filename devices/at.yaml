name: at
description: A modem's AT commands and replies, each kept whole.
lines:
  - '^\+CM[ES] ERROR: (?<error_code>\d{1,5}) *$'
  - '^AT(?:$|[+&^#$%][A-Z]|[EIVZH]\d?$)'
  - '^(?:\+[A-Z][A-Z0-9]{2,15}(?: ERROR)?: |RING$|NO CARRIER$)'
numbers: [error_code]
examples:
  - text: "AT+CSQ\r\r\n+CSQ: 17,99\r\n\r\nOK\r\nAT+CPIN?\r\r\n+CME ERROR: 10"
    records:
      - { level: info, message: AT+CSQ }
      - { level: info, message: "+CSQ: 17,99" }
      - { level: info, message: OK }
      - { level: info, message: AT+CPIN? }
      - { level: info, message: "+CME ERROR: 10", properties: { error_code: 10 } }
