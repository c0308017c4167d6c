/* Includes the library, to give it a data cache, which QEMU lacks: a reset keeps only the lines that were cleaned. */
#include <stdint.h>
#include <string.h>

static volatile uint32_t *system_register(uint32_t address);
#define SYSTEM_REGISTER(address) (*system_register(address))
#define LF_NOINIT
#include "logferry.c"

#include "board.h"

static uint8_t memory[sizeof queue];
static volatile uint32_t line_to_clean, cache_on = 1u << 16;

/* A write to the register shows only at the next access, so this is called once more before the reset. */
static void clean_line(void) {
  for (uint32_t byte = 0; line_to_clean && byte < 32; byte++) {
    uint32_t offset = line_to_clean + byte - (uintptr_t)&queue;
    if (offset < sizeof queue) memory[offset] = ((uint8_t *)&queue)[offset];
  }
  line_to_clean = 0;
}

static volatile uint32_t *system_register(uint32_t address) {
  clean_line();
  return address == 0xe000ef68u ? &line_to_clean : address == 0xe000ed14u ? &cache_on : (volatile uint32_t *)address;
}

uint32_t lf_port_millis(void) { return 0; }
void SysTick_Handler(void) {}

int main(void) {
  lf_init();
  LF_INFO("sent");
  board_flush();
  for (int n = 0; n < 3; n++) LF_INFO("waiting {n} {text:l}", n, "for longer than a line of the cache");
  clean_line();
  memcpy(&queue, memory, sizeof queue);
  lf_init();
  board_flush();
  lf_port_after_fault();
}
