/* Zephyr wants every section placed. This goes inside its read-only data. */
. = ALIGN(4);
__start_lf_strings = .;
KEEP(*(lf_strings))
__stop_lf_strings = .;
