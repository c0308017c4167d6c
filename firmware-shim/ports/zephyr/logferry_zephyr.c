/* Zephyr: the kernel's uptime, a spinlock, and a thread of the lowest priority that drains to the console's UART. */
#include <zephyr/drivers/uart.h>
#include <zephyr/init.h>
#include <zephyr/kernel.h>
#include <zephyr/pm/device_runtime.h>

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
  for (uint8_t byte;; k_msleep(10)) {
    if (!lf_drain(&byte, 1)) continue;
    /* Under runtime power management the UART is off, and loses bytes, unless someone holds it. */
    bool is_held = IS_ENABLED(CONFIG_PM_DEVICE_RUNTIME) && pm_device_runtime_get(uart) >= 0;
    do uart_poll_out(uart, byte);
    while (lf_drain(&byte, 1));
    if (!is_held) continue;
    k_msleep(10); /* The last bytes may still be in the UART. */
    (void)pm_device_runtime_put(uart);
  }
}
K_THREAD_DEFINE(logferry_drain, 768, drain, NULL, NULL, NULL, K_LOWEST_APPLICATION_THREAD_PRIO, 0, 0);
