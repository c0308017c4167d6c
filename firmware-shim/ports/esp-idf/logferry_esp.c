/* ESP-IDF: esp_timer as the clock, and a task that drains. */
#include "logferry_esp.h"

#include "esp_timer.h"
#include "freertos/FreeRTOS.h"
#include "freertos/task.h"
#include "logferry.h"

uint32_t lf_port_millis(void) { return (uint32_t)(esp_timer_get_time() / 1000); }

static void drain(void *port) {
  for (uint8_t buffer[256];;) {
    size_t count = lf_drain(buffer, sizeof buffer);
    if (count) uart_write_bytes((uart_port_t)(uintptr_t)port, buffer, count);
    else vTaskDelay(pdMS_TO_TICKS(10) + 1);
  }
}

esp_err_t lf_esp_start(uart_port_t port) {
  lf_init();
  BaseType_t created = xTaskCreate(drain, "logferry", 2560, (void *)(uintptr_t)port, tskIDLE_PRIORITY + 1, NULL);
  return created == pdPASS ? ESP_OK : ESP_ERR_NO_MEM;
}
