/* Calls in functions that the linker merges. It is built twice, as the two files of one program. */
#include <stdio.h>

#include "logferry.h"

template <int N> void opened() { LF_INFO("valve {n} opened", N); }
template <int N> void closed() { LF_INFO("valve {n} closed", N); }
template <class Value> void pump(Value rate) { LF_INFO("pump at {rate}", rate); }
inline void idle() { LF_INFO("idle"); }
void other();

#ifdef OTHER_FILE
void other() {
  pump(1);
  idle();
}
#else
/* Moves the program's constants, and changes no call. */
__attribute__((used)) static const char padding[PADDING] = {1};

uint32_t lf_port_millis() { return 0; }

int main() {
  lf_init();
  opened<1>();
  closed<1>();
  pump(2);
  pump(true);
  idle();
  other();
  for (uint8_t byte; lf_drain(&byte, 1);) putchar(byte);
  __asm__("" ::"r"(padding));
}
#endif
