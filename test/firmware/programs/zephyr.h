/* Stands in for all of Zephyr's headers. Its UART, under runtime power management, loses what it gets while suspended
 * and what it has not yet sent when it is suspended. The program ends once the port has been idle for a while. */
#pragma once
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

#include "logferry.h"

#define IS_ENABLED(option) 1
#define DEVICE_DT_GET(node) NULL
#define SYS_INIT(function, ...)
#define K_THREAD_DEFINE(name, stack, entry, ...) \
  int main(void) {                               \
    start();                                     \
    entry(NULL, NULL, NULL);                     \
  }

struct device;
struct k_spinlock { int unused; };
typedef struct { int key; } k_spinlock_key_t;
#define k_spin_lock(lock) ((void)(lock), (k_spinlock_key_t){0})
#define k_spin_unlock(...)
#define k_uptime_get_32() 0

static int users, unsent = -1, sleeps;

#define pm_device_runtime_get(uart) users++
#define pm_device_runtime_put(uart) (unsent = -1, --users)

static void finish_sending(void) {
  if (unsent >= 0) putchar(unsent);
  unsent = -1;
}
#define uart_poll_out(uart, byte) (finish_sending(), unsent = users > 0 ? (byte) : -1)

static void k_msleep(int milliseconds) {
  finish_sending();
  if (++sleeps == 5) LF_INFO("after {milliseconds} ms", milliseconds);
  if (sleeps < 10) return;
  printf("the UART has %d users\n", users);
  exit(0);
}
