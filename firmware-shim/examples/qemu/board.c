/* Startup code and a polled UART: QEMU's microbit when built for Cortex-M0, otherwise its mps2 boards. */
#include "board.h"

#include "logferry.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))

#ifdef __ARM_ARCH_6M__
enum { START_RX = 0x40002000, START_TX = 0x40002008, RX_READY = 0x40002108, TX_READY = 0x4000211c };
enum { ENABLE = 0x40002500, RX_DATA = 0x40002518, TX_DATA = 0x4000251c };

static void start_uart(void) {
  REGISTER(ENABLE) = 4;
  REGISTER(START_TX) = 1;
  REGISTER(START_RX) = 1;
}

void board_send(uint8_t byte) {
  REGISTER(TX_READY) = 0;
  REGISTER(TX_DATA) = byte;
  while (!REGISTER(TX_READY)) {}
}

uint8_t board_receive(void) {
  while (!REGISTER(RX_READY)) __asm__ volatile("wfi");
  REGISTER(RX_READY) = 0;
  return (uint8_t)REGISTER(RX_DATA);
}
#else
enum { DATA = 0x40004000, STATE = 0x40004004, CONTROL = 0x40004008, DIVIDER = 0x40004010 };
enum { TX = 1, RX = 2 };

static void start_uart(void) {
  REGISTER(DIVIDER) = BOARD_HZ / 115200;
  REGISTER(CONTROL) = TX | RX;
}

void board_send(uint8_t byte) {
  REGISTER(DATA) = byte;
  while (REGISTER(STATE) & TX) {}
}

uint8_t board_receive(void) {
  while (!(REGISTER(STATE) & RX)) __asm__ volatile("wfi");
  return (uint8_t)REGISTER(DATA);
}
#endif

void board_flush(void) {
  for (uint8_t byte; lf_drain(&byte, 1);) board_send(byte);
}

extern uint32_t data_image[], data_start[], data_end[], bss_start[], bss_end[];
void stack_top(void);
void Reset_Handler(void);

void Reset_Handler(void) {
  const uint32_t *from = data_image;
  for (uint32_t *to = data_start; to != data_end;) *to++ = *from++;
  for (uint32_t *to = bss_start; to != bss_end;) *to++ = 0;
  start_uart();
  main();
  for (;;) __asm__ volatile("wfi");
}

__attribute__((section(".vectors"), used)) static void (*const vectors[16])(void) = {
    [0] = stack_top, [1] = Reset_Handler, [3] = lf_fault_handler, [15] = SysTick_Handler};
