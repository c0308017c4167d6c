/* Two threads and a signal handler log at once while the main thread drains. Each counts its calls. */
#define _XOPEN_SOURCE 700
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/time.h>

#include "logferry.h"

enum { THREAD_CALLS = 5000, SIGNAL_CALLS = 200 };
static atomic_int finished, signals_begun, signals_done;

uint32_t lf_port_millis(void) { return 0; }

static void on_alarm(int number) {
  if (signals_begun++ >= SIGNAL_CALLS) return;
  LF_ERROR("signal {number}", number);
  signals_done++;
}

static void *work(void *name) {
  for (int n = 0; n < THREAD_CALLS; n++) LF_INFO("{thread} {n}", (const char *)name, n);
  finished++;
  return NULL;
}

int main(void) {
  struct sigaction action = {.sa_handler = on_alarm, .sa_flags = SA_RESTART};
  struct itimerval often = {{0, 200}, {0, 200}};
  pthread_t first, second;
  uint8_t buffer[50];
  lf_init();
  sigaction(SIGALRM, &action, NULL);
  setitimer(ITIMER_REAL, &often, NULL);
  pthread_create(&first, NULL, work, "first");
  pthread_create(&second, NULL, work, "second");
  for (int is_last = 0; !is_last;) {
    is_last = finished == 2 && signals_done == SIGNAL_CALLS;
    for (size_t count; (count = lf_drain(buffer, sizeof buffer));) fwrite(buffer, 1, count, stdout);
  }
  return pthread_join(first, NULL) || pthread_join(second, NULL);
}
