#ifndef LOGFERRY_SYSTICK_H
#define LOGFERRY_SYSTICK_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Makes SysTick interrupt every millisecond. */
void lf_systick_start(uint32_t core_hz);
/* Call it from SysTick_Handler. */
void lf_systick_count(void);

#ifdef __cplusplus
}
#endif

#endif
