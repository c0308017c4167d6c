/* Arduino on Cortex-M. It defines functions, so include it in one file only, after logferry.h. */
#ifndef LOGFERRY_ARDUINO_H
#define LOGFERRY_ARDUINO_H

#include <Arduino.h>

#include "logferry.h"

uint32_t lf_port_millis(void) { return millis(); }

/* Call it from loop(). It sends only what the port can take without waiting. */
template <class Port> void lf_arduino_poll(Port &port) {
  uint8_t buffer[32];
  for (int room; (room = port.availableForWrite()) > 0;) {
    size_t count = lf_drain(buffer, room < 32 ? room : 32);
    if (count == 0) return;
    port.write(buffer, count);
  }
}

#endif
