/* The places in C++ where a static with a section is hard to have. */
#include <stdio.h>

extern "C" {
#include "logferry.h"
}

#ifndef WORD
#define WORD "template"
#endif

uint32_t lf_port_millis() { return 0; }

enum class Phase : uint8_t { Off, On };

inline void shared() { LF_INFO("inline"); }
template <class Value> void generic(Value value) { LF_INFO(WORD " {value}", value); }

struct Motor {
  void spin() const { LF_INFO("method {phase} {nothing}", Phase::On, nullptr); }
};

int main() {
  lf_init();
  LF_INFO("ordinary");
  shared();
  generic(7);
  generic("seven");
  Motor().spin();
  [] { LF_INFO("lambda"); }();
  for (uint8_t byte; lf_drain(&byte, 1);) putchar(byte);
}
