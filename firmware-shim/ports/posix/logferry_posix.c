/* POSIX: the monotonic clock, and any file descriptor in place of a UART. */
#ifndef _POSIX_C_SOURCE
#define _POSIX_C_SOURCE 200809L
#endif

#include "logferry_posix.h"

#include <errno.h>
#include <time.h>
#include <unistd.h>

#include "logferry.h"

uint32_t lf_port_millis(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (uint32_t)now.tv_sec * 1000u + (uint32_t)(now.tv_nsec / 1000000);
}

int lf_posix_flush(int fd) {
  static uint8_t buffer[512];
  static size_t filled, written;
  for (;;) {
    if (written == filled) {
      written = 0;
      filled = lf_drain(buffer, sizeof buffer);
      if (filled == 0) return 0;
    }
    ssize_t count = write(fd, buffer + written, filled - written);
    if (count >= 0) written += (size_t)count;
    else if (errno != EINTR) return -1;
  }
}
