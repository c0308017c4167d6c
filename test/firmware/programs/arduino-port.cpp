/* The Arduino port beside serial ports that behave as the cores' do. Arduino.h is the test's. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "logferry.h"
#include "ports/arduino/logferry_arduino.h"

struct Port {
  bool reports_room, has_host;
  int room;
  size_t when_refused;

  int availableForWrite() { return reports_room && has_host ? room : 0; }
  size_t write(const uint8_t *bytes, size_t count) {
    if (!has_host) return when_refused;
    room -= static_cast<int>(count);
    if (reports_room && room < 0) abort(); /* It would have waited. */
    return fwrite(bytes, 1, count, stdout);
  }
};

int main(int, char **words) {
  Port port = {!strcmp(words[1], "reports"), false, 0, static_cast<size_t>(atoi(words[2]))};
  lf_init();
  for (int n = 0; n < 40; n++) LF_INFO("info {n}", n);
  for (int round = 0; round < 100; round++) {
    port.has_host = round >= 50;
    port.room = 11;
    lf_arduino_poll(port);
  }
}
