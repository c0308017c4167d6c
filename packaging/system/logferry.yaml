# After a change: `logferry check`, then `systemctl reload logferry`.
# `logferry ports` lists the serial ports that are plugged in.

store:
  # Records that an upstream has acknowledged wait this long for the flash, which spares it.
  sync_delivered_every: 10m

sources:
  # Programs on this gateway can write lines to this socket.
  apps: { type: unix, path: /run/logferry/apps.sock }
  # radio: { type: serial, path: /dev/ttyUSB0, baud: 115200 }

# Without targets, records are only kept here: read them with `logferry logs`.
# targets:
#   cloud:
#     type: http
#     url: https://logs.example.com/ingest
#     auth: { bearer: "${environment:LOG_TOKEN}" } # set in /etc/logferry/environment
