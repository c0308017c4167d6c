/* Counts the instructions of logging calls and of snprintf, on QEMU's micro:bit with `-icount shift=10`. There an
 * instruction takes 1024 ns, and SysTick counts at 16 MHz. */
#define LF_LOGGER "battery"
#include <stdio.h>

#include "board.h"
#include "logferry.h"

#define SYSTICK ((volatile uint32_t *)0xe000e010u)

static volatile uint32_t millis = 123456;
static volatile int cell = 2, millivolts = 3190;
static const char *volatile peer = "gateway";
static char line[128];
static uint8_t wire[128];

uint32_t lf_port_millis(void) { return millis; }
void SysTick_Handler(void) {}

enum { CALLS = 256 }; /* Enough to include the statuses that go out between records. */

#define TIME(total, statement)                    \
  do {                                            \
    uint32_t start = SYSTICK[2];                  \
    statement;                                    \
    total += (start - SYSTICK[2]) & 0xffffff;     \
  } while (0)

static void report(const char *name, const uint32_t *ticks, unsigned wire_bytes, int text_bytes) {
  unsigned counts[4];
  for (unsigned index = 0; index < 4; index++) counts[index] = ticks[index] / CALLS * 1000 / 16384;
  snprintf(line, sizeof line, "%s|%u|%u|%u|%u|%u|%d\n", name, counts[0], counts[1], counts[2], counts[3], wire_bytes, text_bytes);
  for (const char *at = line; *at; at++) board_send((uint8_t)*at);
}

#define COMPARE(name, template, format, ...)                                                                \
  do {                                                                                                      \
    uint32_t ticks[4] = {0};                                                                                \
    unsigned sent = 0;                                                                                      \
    int length = 0;                                                                                         \
    for (int call = 0; call < CALLS; call++) {                                                              \
      TIME(ticks[0], LF_WARN(template, __VA_ARGS__));                                                       \
      TIME(ticks[1], sent += lf_drain(wire, sizeof wire));                                                  \
      TIME(ticks[2], snprintf(line, sizeof line, format, __VA_ARGS__));                                     \
      TIME(ticks[3], length = snprintf(line, sizeof line, "W (%lu) battery: " format "\r\n", millis, __VA_ARGS__)); \
    }                                                                                                       \
    report(name, ticks, sent * 100 / CALLS, length);                                                        \
  } while (0)

int main(void) {
  SYSTICK[1] = 0xffffff;
  SYSTICK[0] = 5;
  lf_init();
  lf_drain(wire, sizeof wire);
  COMPARE("one small integer", "cell {cell} is out of balance", "cell %d is out of balance", cell);
  COMPARE("two integers", "cell {cell} at {millivolts} mV", "cell %d at %d mV", cell, millivolts);
  COMPARE("a string and hex", "link to {peer:l} lost, status {status:X4}", "link to %s lost, status %04X", peer, millivolts);
  lf_port_after_fault(); /* A reset, which ends QEMU under -no-reboot. */
  return 0;
}
