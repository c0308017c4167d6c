/* Logs words that the startup code copied from flash, and resets. */
extern "C" {
#include "board.h"
}
#include "logferry.h"

static volatile int in_data = 7;
__attribute__((section(REGISTERED))) volatile int registered = 8;

template <int N> void opened() { LF_INFO("valve {n} opened, of an odd length.", N); }

uint32_t lf_port_millis() { return 0; }
void SysTick_Handler() {}

int main() {
  lf_init();
  LF_INFO("copied {first} and {second}", in_data, registered);
  opened<1>();
  board_flush();
  lf_port_after_fault();
}
