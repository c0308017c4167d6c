#ifndef BOARD_H
#define BOARD_H

#include <stdint.h>

#ifdef __ARM_ARCH_6M__
#define BOARD_HZ 16000000u
#else
#define BOARD_HZ 25000000u
#endif

void board_send(uint8_t byte);
/* Waits for a byte. */
uint8_t board_receive(void);
/* Sends all that logferry has queued. */
void board_flush(void);

int main(void);
void SysTick_Handler(void);

#endif
