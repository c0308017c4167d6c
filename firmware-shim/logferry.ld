/* Takes logferry's strings out of the flash image. Link with:
 *
 *     -T board.ld -T logferry.ld -Wl,--build-id
 *
 * The memory region for code must be called FLASH; if it is not, add REGION_ALIAS("FLASH", rom) to board.ld. */
SECTIONS
{
  /* The firmware can no longer hash its strings, so the linker's build id names it. */
  .note.gnu.build-id : { KEEP(*(.note.gnu.build-id)) } > FLASH

  /* Never loaded. The address only has to be one that nothing else has. */
  lf_strings 0xf0000000 (INFO) : { KEEP(*(lf_strings)) }
}

lf_gnu_build_id = ADDR(.note.gnu.build-id) + 16;
ASSERT(SIZEOF(.note.gnu.build-id) >= 24, "logferry.ld needs a build id: link with -Wl,--build-id")
