/* Logs from the main loop and from an interrupt, overflows the ring, and hard-faults. After the reset, the records that
 * were still in the ring go out. Each round begins when a byte arrives on the UART. */
#define LF_LOGGER "battery"
#include <stdbool.h>

#include "board.h"
#include "logferry.h"
#include "logferry_systick.h"

static volatile uint32_t samples_wanted;

void SysTick_Handler(void) {
  lf_systick_count();
  if (samples_wanted == 0) return;
  LF_DEBUG("sample taken in an interrupt, {left} to go", samples_wanted - 1);
  samples_wanted--;
}

__attribute__((noinline)) static void balance_cells(void) { __builtin_trap(); }

int main(void) {
  static const uint8_t address[] = {0xc0, 0xff, 0xee, 0x00, 0x00, 0x01};
  lf_systick_start(BOARD_HZ);
  lf_init();
  for (const char *text = "bootloader 1.0: press a key\r\n"; *text; text++) board_send((uint8_t)*text);
  board_flush();
  board_receive();

  LF_INFO("pack {serial} at {celsius:F1} C, charging: {charging}", "B-0042", 21.5f, (bool)true);
  LF_INFO("radio {address}, flags {flags:X4}, {microjoules} uJ", LF_BYTES(address, sizeof address), 0x2au, 1ull << 40);
  LF_WARN("cell {cell} at {millivolts} mV", 2, 3190);
  for (samples_wanted = 3; samples_wanted > 0;) board_flush();
  board_flush();

  for (int index = 0; index < 500; index++) LF_INFO("burst {index}", index);
  LF_ERROR("an error still fits in the full ring");
  board_flush();

  LF_WARN("about to balance {cells} cells", 4);
  balance_cells();
  return 0;
}
