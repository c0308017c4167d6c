#define LF_LOGGER "sketch"
#include <logferry.h>
#include <ports/arduino/logferry_arduino.h>

void setup() {
  Serial.begin(115200);
  lf_init();
}

void loop() {
  LF_INFO("A0 reads {reading}", analogRead(A0));
  lf_arduino_poll(Serial);
  delay(1000);
}
