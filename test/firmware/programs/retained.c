/* Includes the library, to put anything at all in its no-init RAM before a boot. */
#define LF_NOINIT
#include "logferry.c"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

uint32_t lf_port_millis(void) { return 0; }

static void boot_and_drain(FILE *out) {
  memset(&boot, 0, sizeof boot);
  lf_init();
  for (uint8_t byte; lf_drain(&byte, 1);)
    if (out) fputc(byte, out);
}

int main(void) {
  for (int round = 0; round < 2000; round++) {
    lf_init();
    for (int n = rand() % 100; n > 0; n--) LF_INFO("old {n}", n);
    for (int hits = rand() % 40; hits > 0; hits--) ((uint8_t *)&queue)[(size_t)rand() % sizeof queue] = (uint8_t)rand();
    boot_and_drain(NULL);
  }
  queue.magic = 0;
  lf_init();
  for (int n = 0; n < 3; n++) LF_INFO("of another build {n}", n);
  queue.status[ID_LOW]++;
  boot_and_drain(stdout);
  return 0;
}
