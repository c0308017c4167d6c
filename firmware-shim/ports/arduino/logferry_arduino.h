/* Arduino on Cortex-M, AVR and ESP32. It defines functions, so include it in one file only, after logferry.h. */
#ifndef LOGFERRY_ARDUINO_H
#define LOGFERRY_ARDUINO_H

#include <Arduino.h>

#include "logferry.h"

uint32_t lf_port_millis(void) { return millis(); }

/* Call it from loop(). It sends only what the port can take without waiting. Some ports always say that they have no
 * room, so one that has never had any is given up to 256 bytes a call, and may wait while it sends them. */
template <class Port> void lf_arduino_poll(Port &port) {
  static uint8_t buffer[32], filled, written;
  static bool reports_room;
  for (unsigned blind_writes = 0; blind_writes < 256 / sizeof buffer;) {
    int room = port.availableForWrite();
    if (room > 0) reports_room = true;
    else if (reports_room) return;
    else blind_writes++;
    size_t limit = room > 0 && room < 32 ? static_cast<size_t>(room) : 32;
    if (written == filled) written = 0, filled = static_cast<uint8_t>(lf_drain(buffer, limit));
    size_t count = static_cast<size_t>(filled - written);
    if (count == 0) return;
    if (count > limit) count = limit;
    size_t taken = port.write(buffer + written, count);
    if (reports_room) taken = count;
    /* A USB port with no host takes nothing, and says 0 or -1. The bytes wait for the next call. */
    if (taken == 0 || taken > count) return;
    written = static_cast<uint8_t>(written + taken);
  }
}

#endif
