#ifndef LOGFERRY_ESP_H
#define LOGFERRY_ESP_H

#include "driver/uart.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Calls lf_init, and starts a task that drains to a UART whose driver is installed.
 * The library runs from flash, so do not log from an interrupt that was registered with ESP_INTR_FLAG_IRAM. */
esp_err_t lf_esp_start(uart_port_t port);

#ifdef __cplusplus
}
#endif

#endif
