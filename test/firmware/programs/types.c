/* Every type and every number of arguments. It is both C and C++. */
#define LF_LOGGER "types"
#include <stdbool.h>
#include <stdio.h>

#include "logferry.h"

uint32_t lf_port_millis(void) { return 1234; }

enum mode { IDLE, BUSY };

int main(void) {
  static const uint8_t bytes[] = {0, 1, 0xfe, 0};
  struct { unsigned three : 3; } fields = {5};
  char name[] = "Zo\xc3\xab";
  const char *nothing = NULL;
  volatile const uint16_t reading = 65535;
  bool yes = true;
  enum mode mode = BUSY;
  int calls = 0;
  uint8_t buffer[64];

  lf_init();
  LF_TRACE("plain {braces} and 100%");
  LF_DEBUG("{a} {b} {c} {d}", (int8_t)-128, (uint8_t)255, (int16_t)-32768, reading);
  LF_INFO("{a} {b}", INT32_MIN, UINT32_MAX);
  LF_WARN("{a} {b} {c}", INT64_MIN, UINT64_MAX, -5LL);
  LF_ERROR("{a} {b} {c:F2}", 3.3f, -0.125, 2.5f);
  LF_FATAL("{a} {b} {c} {d} {e}", yes, mode, fields.three, 1L, sizeof bytes);
  LF_INFO("{a} {b:l} {c} {d} {e} {f}", name, "bare", nothing, "", LF_BYTES(bytes, sizeof bytes), (int *)0x2000abcd);
  LF_INFO("{a:X4} {b:x} {c:D3} {{{d}}} {e} {f} {g}", 0xbeu, 255, 7, 4, 5, 6, ++calls);
  LF_INFO("{a}{b}{c}{d}{e}{f}{g}{h}", 1, 2, 3, 4, 5, 6, 7, ++calls);
  for (size_t count; (count = lf_drain(buffer, sizeof buffer));) fwrite(buffer, 1, count, stdout);
  return 0;
}
