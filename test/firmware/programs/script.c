/* Does what its arguments say, such as `init info:3 drain`. */
#define LF_LOGGER "script"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "logferry.h"

#ifndef WORD
#define WORD "info"
#endif

static uint32_t now, next;

uint32_t lf_port_millis(void) { return now; }

static void drain(size_t limit, size_t step) {
  uint8_t *buffer = (uint8_t *)malloc(step); /* Of the exact size, for ASan. */
  for (size_t count; limit && (count = lf_drain(buffer, step < limit ? step : limit)); limit -= count)
    fwrite(buffer, 1, count, stdout);
  free(buffer);
}

int main(int count, char **steps) {
  for (int index = 1; index < count; index++) {
    const char *step = strtok(steps[index], ":"), *text = strtok(NULL, "");
    uint32_t number = text ? (uint32_t)strtoul(text, NULL, 0) : 1;
    if (!strcmp(step, "init")) lf_init();
    if (!strcmp(step, "time")) now = number;
    if (!strcmp(step, "print")) printf("%s\r\n", text);
    if (!strcmp(step, "string")) LF_INFO("{text:l} {after}", text, UINT64_MAX);
    if (!strcmp(step, "drain")) drain(text ? number : SIZE_MAX, 7);
    for (; !strcmp(step, "info") && number; number--) LF_INFO(WORD " {n}", next++);
    for (; !strcmp(step, "error") && number; number--) LF_ERROR("error {n}", next++);
    for (; !strcmp(step, "stream") && number; number--) {
      LF_INFO(WORD " {n}", next++);
      drain(SIZE_MAX, 64);
      now += 7;
    }
  }
  return 0;
}
