/* Takes logferry's strings out of the flash image. Link with:
 *
 *     -T board.ld -T logferry.ld -Wl,--build-id
 *
 * The memory region for code must be called FLASH; if it is not, add REGION_ALIAS("FLASH", rom) to board.ld. */
SECTIONS
{
  .lf_flash_end : { lf_flash_end = ABSOLUTE(.); } > FLASH
  lf_flash_left = ORIGIN(FLASH) + LENGTH(FLASH) - lf_flash_end;

  /* The firmware can no longer hash its strings, so the linker's build id names it. It goes at the image's end.
   * A script that says `.data : AT (__etext)` loads RAM's contents from beyond the end that FLASH knows of. Those of
   * later sections follow, up to where .bss would be loaded from. Atmel's scripts call .data .relocate.
   * These are not symbols, since only here may an expression name a section that a script lacks. */
  .note.gnu.build-id ALIGN(
    (SIZEOF(.relocate) ? LOADADDR(.relocate) : SIZEOF(.data) ? LOADADDR(.data) : 0) - lf_flash_end >= lf_flash_left
      ? lf_flash_end
      : LOADADDR(.bss) - lf_flash_end < lf_flash_left ? LOADADDR(.bss) : LOADADDR(.data) + SIZEOF(.data), 4) :
  { KEEP(*(.note.gnu.build-id)) } > FLASH

  /* Never loaded. The address only has to be one that nothing else has. */
  lf_strings 0xf0000000 (INFO) : { KEEP(*(lf_strings)) }
}

lf_gnu_build_id = ADDR(.note.gnu.build-id) + 16;
ASSERT(SIZEOF(.note.gnu.build-id) >= 24, "logferry.ld needs a build id: link with -Wl,--build-id")
