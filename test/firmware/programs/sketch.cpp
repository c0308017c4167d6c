/* For AVR under QEMU: the types whose sizes differ there, a template, an interrupt and a full ring. */
#include <logferry.h>
#include <ports/arduino/logferry_arduino.h>

template <int N> void opened() { LF_INFO("valve {n} opened", N); }

static volatile bool has_ticked;

ISR(TIMER1_OVF_vect) {
  TIMSK1 = 0;
  LF_DEBUG("in an interrupt");
  has_ticked = true;
}

static void flush() {
  for (int round = 0; round < 20; round++) lf_arduino_poll(Serial);
}

void setup() {
  static const uint8_t bytes[] = {0xc0, 0xff, 0xee};
  Serial.begin(115200);
  lf_init();
  LF_INFO("{a} {b} {c} {d} {e} {f}", -32768, 65535u, -2147483647L, 4294967295UL, -(1LL << 40), true);
  LF_WARN("{a} {b} {c} {d} {e}", 3.25f, -0.125, "text", LF_BYTES(bytes, 3), reinterpret_cast<int *>(0x8ff));
  opened<1>();
  flush();
  TCCR1B = TCCR1A = 0, TCNT1 = 0, TIMSK1 = 1 << TOIE1, TCCR1B = 1 << CS10;
  while (!has_ticked) {}
  flush();
  for (int index = 0; index < 100; index++) LF_INFO("burst {index}", index);
  flush();
  Serial.print("done\n");
}

void loop() {}
