# `make` builds app.elf; `make run` starts it under QEMU with its UART on a PTY.
# For a Cortex-M0: make CPU=cortex-m0 MACHINE=microbit
CPU = cortex-m3
MACHINE = mps2-an385
SHIM = ../..
OUT = app.elf
FRAGMENT = -T $(SHIM)/logferry.ld -Wl,--build-id
SOURCES = main.c board.c $(SHIM)/logferry.c $(SHIM)/ports/cortex-m/logferry_systick.c

$(OUT): $(SOURCES) board.h board.ld $(SHIM)/logferry.h $(SHIM)/logferry.ld
	arm-none-eabi-gcc -mcpu=$(CPU) -mthumb -std=c11 -Os -Wall -Wextra -Werror -ffunction-sections -DLF_NOINIT $(CFLAGS) \
	  -I$(SHIM) -I$(SHIM)/ports/cortex-m $(SOURCES) -nostartfiles -Wl,--gc-sections -T board.ld $(FRAGMENT) -o $@

run: $(OUT)
	qemu-system-arm -M $(MACHINE) -display none -monitor none -serial pty -kernel $(OUT)

.PHONY: run
