/* Zephyr: the kernel's uptime, a spinlock, and a thread of the lowest priority that drains to the console's UART. */
#include <zephyr/drivers/uart.h>
#include <zephyr/init.h>
#include <zephyr/kernel.h>

#include "logferry.h"

static struct k_spinlock lock;

uint32_t lf_port_millis(void) { return k_uptime_get_32(); }

uint32_t lf_port_lock(void) { return (uint32_t)k_spin_lock(&lock).key; }

void lf_port_unlock(uint32_t saved) { k_spin_unlock(&lock, (k_spinlock_key_t){.key = (int)saved}); }

static int start(void) {
  lf_init();
  return 0;
}
SYS_INIT(start, POST_KERNEL, 0);

static void drain(void *first, void *second, void *third) {
  const struct device *uart = DEVICE_DT_GET(DT_CHOSEN(zephyr_console));
  (void)first, (void)second, (void)third;
  for (uint8_t byte;;) {
    if (lf_drain(&byte, 1)) uart_poll_out(uart, byte);
    else k_msleep(10);
  }
}
K_THREAD_DEFINE(logferry_drain, 768, drain, NULL, NULL, NULL, K_LOWEST_APPLICATION_THREAD_PRIO, 0, 0);
