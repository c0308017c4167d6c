/* Bare-metal Cortex-M: SysTick as logferry's clock. Leave it out if your firmware already counts milliseconds. */
#include "logferry_systick.h"

#include "logferry.h"

#define SYSTICK ((volatile uint32_t *)0xe000e010u)
enum { CONTROL, RELOAD, CURRENT };
enum { ENABLE = 1, INTERRUPT = 2, CORE_CLOCK = 4 };

static volatile uint32_t millis;

void lf_systick_start(uint32_t core_hz) {
  SYSTICK[RELOAD] = core_hz / 1000 - 1;
  SYSTICK[CURRENT] = 0;
  SYSTICK[CONTROL] = ENABLE | INTERRUPT | CORE_CLOCK;
}

void lf_systick_count(void) { millis++; }

uint32_t lf_port_millis(void) { return millis; }
