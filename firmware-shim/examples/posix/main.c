/* The shim on a PC:
 *
 *     cc -I../.. -I../../ports/posix main.c ../../logferry.c ../../ports/posix/logferry_posix.c -o app
 *     ./app | logferry parse --device logferry --elf app
 */
#define LF_LOGGER "battery"
#include "logferry.h"
#include "logferry_posix.h"

int main(void) {
  lf_init();
  LF_INFO("pack {serial} at {celsius:F1} C", "B-0042", 21.5f);
  LF_WARN("cell {cell} at {millivolts} mV", 2, 3190);
  return lf_posix_flush(1) == 0 ? 0 : 1;
}
