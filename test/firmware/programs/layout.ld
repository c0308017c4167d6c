/* For the QEMU example's startup code, in the form of many SDKs' scripts: nothing aligns or reserves the image of .data. */
MEMORY
{
  FLASH (rx) : ORIGIN = 0x00000000, LENGTH = 256K
  RAM (rw) : ORIGIN = 0x20000000, LENGTH = 16K
}

ENTRY(Reset_Handler)

SECTIONS
{
  .text : { KEEP(*(.vectors)) *(.text .text.*) *(SORT(.dtors.*)) *(.rodata .rodata.*) . = ALIGN(4); } > FLASH
  .ARM.exidx : { *(.ARM.exidx*) } > FLASH
  __etext = .;
  .data : AT (__etext) { data_start = .; *(.data .data.*) . = ALIGN(4); } > RAM
  .registered : { *(.registered) } > RAM
  data_end = .;
  .bss (NOLOAD) : { bss_start = .; *(.bss .bss.* COMMON) . = ALIGN(4); bss_end = .; } > RAM
}

data_image = __etext;
stack_top = ORIGIN(RAM) + LENGTH(RAM);
