/* A call packs its record on the stack and copies it into a ring; lf_drain adds the checksum and the framing on the way
 * out. A record joins the ring by one store to `head` and leaves it by one store to `tail`, so a reset at any moment
 * leaves the ring whole. docs/firmware-wire-format.md describes the bytes. */
#if defined(__unix__) && !defined(_POSIX_C_SOURCE)
#define _POSIX_C_SOURCE 200809L
#endif

#include "logferry.h"

#include <stdarg.h>
#include <stdbool.h>

/* Bytes of RAM for records that wait for lf_drain. */
#ifndef LF_RING_SIZE
#ifdef __AVR__
#define LF_RING_SIZE 256
#else
#define LF_RING_SIZE 1024
#endif
#endif
/* The part of the ring that only errors may use. */
#ifndef LF_ERROR_RESERVE
#define LF_ERROR_RESERVE (LF_RING_SIZE / 8)
#endif
/* A record's longest form, which is also what a call takes from the stack. Strings and buffers are cut to fit. */
#ifndef LF_MAX_RECORD
#define LF_MAX_RECORD 128
#endif
/* LF_NOINIT keeps the ring across resets, in a section that the startup code must leave alone. */
#ifndef LF_NOINIT_SECTION
#define LF_NOINIT_SECTION ".noinit"
#endif

#ifdef LF_NOINIT
#define RETAINED __attribute__((section(LF_NOINIT_SECTION)))
#define IS_RETAINED true
#else
#define RETAINED
#define IS_RETAINED false
#endif

enum {
  RING_WORDS = LF_RING_SIZE / 4,
  /* Where things are in a record. The length counts itself, and is not sent. */
  AT_LENGTH = 0,
  AT_SEQUENCE = 1,
  AT_TIME = 2,
  AT_TOKEN = 4,
  /* The low bits of a token. */
  TYPE_STATUS = 6,
  TYPE_CRASH = 7,
  PREVIOUS_BOOT = 8,
  WIRE_VERSION = 1 << 4,
  /* Why a status is due. */
  DUE_BOOT = 1,
  DUE_DROPS = 2,
  DUE_COUNT = 4,
  /* A string's length byte, when it is not one. */
  CUT_SHORT = 254,
  NULL_POINTER = 255,
  MAX_NUMBER_BYTES = 10,
#ifdef LF_CORTEX_M
  CRASH_VALUES = __ARM_ARCH_ISA_THUMB >= 2 ? 15 : 12, /* The smallest cores have no fault status registers. */
  CRASH_WORDS = LF_RING_SIZE < 256 ? 0 : (AT_TOKEN + 1 + CRASH_VALUES * 5 + 3) / 4,
#else
  CRASH_WORDS = 0,
#endif
  /* How full the ring may be once a record is in. One word stays free, to tell full from empty. */
  CRASH_LIMIT = RING_WORDS - 1,
  ERROR_LIMIT = CRASH_LIMIT - CRASH_WORDS,
  ORDINARY_LIMIT = ERROR_LIMIT - (LF_ERROR_RESERVE) / 4,
  /* After drops the ring must first empty a little, or a busy link would carry more statuses than records. */
  RECOVERY_LIMIT = ORDINARY_LIMIT / 2 < 12 ? 12 : ORDINARY_LIMIT / 2
};

#ifdef __cplusplus
#define REQUIRE static_assert
#else
#define REQUIRE _Static_assert
#endif
REQUIRE(LF_MAX_RECORD >= 92 && LF_MAX_RECORD <= 252 && LF_MAX_RECORD % 4 == 0,
        "LF_MAX_RECORD must be a multiple of 4 from 92 to 252");
REQUIRE(ORDINARY_LIMIT >= 12, "LF_RING_SIZE is too small beside LF_ERROR_RESERVE");
#ifdef __AVR__
REQUIRE(RING_WORDS <= 256, "LF_RING_SIZE must be 1024 or less on AVR, where one store changes one byte of a position");
#else
REQUIRE(sizeof(int) == 4, "logferry runs on AVR and on processors with a 32-bit int. On others, print lines of text");
#endif

typedef union {
  uint8_t bytes[LF_MAX_RECORD];
  uint32_t words[LF_MAX_RECORD / 4];
} record;

/* The values of a status, in the order of the wire. Counts run on across resets that keep the ring. */
enum { ID_HIGH, ID_LOW, EPOCH, QUEUED, DROPPED, NEWLY_DROPPED, BOOTS, DUE, STATUS_VALUES };

RETAINED static struct {
  uint32_t status[STATUS_VALUES];
  uint32_t magic;
  uint32_t head, tail; /* In words. */
  uint32_t ring[RING_WORDS];
} queue;

static struct {
  uint32_t dropped_before_init;
  uint32_t checksum; /* Of the frame that is going out, in the low 16 bits. */
  uint32_t sent;     /* How many of its bytes have gone. */
  bool is_started;
} boot;

/* Another layout of the ring is another magic. */
#define MAGIC (0x4c460100u + LF_RING_SIZE)

/* ---- The critical section ---- */

#if defined(LF_CORTEX_M)
__attribute__((weak)) uint32_t lf_port_lock(void) {
  uint32_t primask;
  __asm__ volatile("mrs %0, primask\n cpsid i" : "=r"(primask)::"memory");
  return primask;
}

__attribute__((weak)) void lf_port_unlock(uint32_t saved) { __asm__ volatile("msr primask, %0" ::"r"(saved) : "memory"); }
#elif defined(__AVR__)
#include <avr/interrupt.h>
#include <avr/pgmspace.h>

__attribute__((weak)) uint32_t lf_port_lock(void) {
  uint8_t status = SREG;
  cli();
  return status;
}

__attribute__((weak)) void lf_port_unlock(uint32_t saved) {
  __asm__ volatile("" ::: "memory");
  SREG = (uint8_t)saved;
}
#elif defined(LF_ESP32)
#include "freertos/FreeRTOS.h"

/* A spinlock, which covers both cores. */
static portMUX_TYPE spinlock = portMUX_INITIALIZER_UNLOCKED;

__attribute__((weak)) uint32_t lf_port_lock(void) {
  portENTER_CRITICAL_SAFE(&spinlock);
  return 0;
}

__attribute__((weak)) void lf_port_unlock(uint32_t saved) {
  (void)saved;
  portEXIT_CRITICAL_SAFE(&spinlock);
}
#elif defined(__unix__)
#include <sched.h>
#include <signal.h>

/* Signals are a process's interrupts, and threads its other cores. */
static bool is_locked;
static sigset_t signals_before;

__attribute__((weak)) uint32_t lf_port_lock(void) {
  sigset_t all, before;
  sigfillset(&all);
  sigprocmask(SIG_BLOCK, &all, &before);
  while (__atomic_test_and_set(&is_locked, __ATOMIC_ACQUIRE)) sched_yield();
  signals_before = before;
  return 0;
}

__attribute__((weak)) void lf_port_unlock(uint32_t saved) {
  sigset_t before = signals_before;
  (void)saved;
  __atomic_clear(&is_locked, __ATOMIC_RELEASE);
  sigprocmask(SIG_SETMASK, &before, NULL);
}
#endif

/* ---- The data cache ---- */

#ifndef SYSTEM_REGISTER /* The tests bring their own. */
#define SYSTEM_REGISTER(address) (*(volatile uint32_t *)(address))
#endif

#if defined(LF_NOINIT) && (defined(__ARM_ARCH_7EM__) || defined(__ARM_ARCH_8M_MAIN__))
/* A reset forgets what is only in the cache of a Cortex-M7, M55 or M85, and a watchdog gives no warning. */
static void write_back(const void *start, size_t size) {
  uint32_t exception, control;
  __asm__ volatile("mrs %0, ipsr\n mrs %1, control" : "=r"(exception), "=r"(control));
  if (!exception && control & 1) return;                  /* An unprivileged thread may not touch these registers. */
  if (!(SYSTEM_REGISTER(0xe000ed14u) & 1u << 16)) return; /* CCR: the cache is off, or there is none. */
  __asm__ volatile("dsb" ::: "memory");
  for (uintptr_t line = (uintptr_t)start & ~31u; line < (uintptr_t)start + size; line += 32)
    SYSTEM_REGISTER(0xe000ef68u) = line; /* DCCMVAC */
  __asm__ volatile("dsb" ::: "memory");
}
#else
LF_INLINE void write_back(const void *start, size_t size) { (void)start, (void)size; }
#endif

LF_INLINE void write_back_counts(void) { write_back(&queue, sizeof queue - sizeof queue.ring); }

/* ---- The ring. All of this runs inside the critical section. ---- */

LF_INLINE uint32_t words_for(uint32_t bytes) { return (bytes + 3) / 4; }

/* A ring whose size is a power of two needs only a mask. */
LF_INLINE uint32_t wrap(uint32_t word) {
  if ((RING_WORDS & (RING_WORDS - 1)) == 0) return word & (RING_WORDS - 1);
  return word < RING_WORDS ? word : word - RING_WORDS;
}

__attribute__((noinline)) static uint8_t *byte_at(uint32_t start, uint32_t offset) {
  return (uint8_t *)&queue.ring[wrap(start + offset / 4)] + offset % 4;
}

static bool enqueue(record *packed, uint32_t now, uint32_t limit) {
  uint32_t head = queue.head, count = queue.status[QUEUED];
  const uint32_t *word = packed->words, *end = word + words_for(packed->bytes[AT_LENGTH]);
  if (wrap(head + RING_WORDS - queue.tail) + (uint32_t)(end - word) > limit) return false;
#ifdef LF_TEXT
  (void)now, (void)count;
#else
  /* Numbers under 128 are used once, so a restart shows even if its status is lost. */
  packed->bytes[AT_SEQUENCE] = (uint8_t)(count < 128 ? count : count | 128);
  packed->bytes[AT_TIME] = (uint8_t)now;
  packed->bytes[AT_TIME + 1] = (uint8_t)(now >> 8);
#endif
  do {
    queue.ring[head] = *word;
    write_back(&queue.ring[head], 4);
    head = wrap(head + 1);
  } while (++word != end);
  __asm__ volatile("" ::: "memory");
  queue.head = head;
  return true;
}

static bool enqueue_status(uint32_t now, uint32_t limit);

/* A record has only the low 16 bits of the time. The last status has the rest. */
LF_INLINE bool is_epoch_over(uint32_t now) { return now >> 16 != queue.status[EPOCH]; }

static bool catch_up(uint32_t now, uint32_t limit) {
  uint32_t epoch = queue.status[EPOCH];
  bool is_essential = is_epoch_over(now) || queue.status[DUE] & DUE_BOOT;
  if (limit == ORDINARY_LIMIT) {
    if (queue.status[DUE] & DUE_DROPS) limit = RECOVERY_LIMIT;
  } else if (!is_essential) {
    return true; /* The reserve is for errors, not for news of drops. */
  }
  queue.status[EPOCH] = now >> 16;
  if (!enqueue_status(now, limit)) {
    queue.status[EPOCH] = epoch;
    return false;
  }
  queue.status[DUE] = queue.status[NEWLY_DROPPED] = 0;
  return true;
}

static void count_drops(uint32_t count) {
  queue.status[DROPPED] += count;
  queue.status[NEWLY_DROPPED] += count;
  if (count) queue.status[DUE] |= DUE_DROPS;
}

/* Takes the critical section itself. */
LF_INLINE void submit(record *packed, uint32_t limit) {
  uint32_t saved = lf_port_lock();
  if (boot.is_started) {
    uint32_t now = lf_port_millis();
    bool is_behind = queue.status[DUE] || is_epoch_over(now);
    if ((is_behind && !catch_up(now, limit)) || !enqueue(packed, now, limit)) count_drops(1);
    else if (++queue.status[QUEUED] % 128 == 0) queue.status[DUE] |= DUE_COUNT;
  } else {
    boot.dropped_before_init++;
  }
  write_back_counts();
  lf_port_unlock(saved);
}

#ifndef LF_TEXT
/* ---- Tokens: records as frames ---- */

/* The linker or the marks below make the first two. logferry.ld makes the third, and takes the strings out of flash. */
extern const uint8_t __start_lf_strings[], __stop_lf_strings[];
extern const uint32_t lf_gnu_build_id[] __attribute__((weak));

#ifdef LF_SECTION_BEFORE
/* A mark is not zero, since the hash does not count the zeros that it starts with. */
#define MARK(symbol, section) \
  __asm__(".pushsection " section ",\"a\"\n.balign 4\n.globl " symbol "\n" symbol ": .long -1\n.popsection")
MARK("__start_lf_strings", LF_SECTION_BEFORE);
MARK("__stop_lf_strings", LF_SECTION_AFTER);
#endif

/* AVR's flash is an address space of its own, and can be larger than a pointer reaches. */
#if defined(__AVR_HAVE_ELPM__)
typedef uint32_t flash_address;
#define FLASH_ADDRESS(symbol) pgm_get_far_address(symbol)
#define FLASH_BYTE(address) pgm_read_byte_far(address)
#else
typedef const uint8_t *flash_address;
#define FLASH_ADDRESS(symbol) (symbol)
#ifdef __AVR__
#define FLASH_BYTE(address) pgm_read_byte(address)
#else
#define FLASH_BYTE(address) (*(address))
#endif
#endif

/* Makes the section exist in a firmware with no calls. */
static const uint8_t marker[] LF_PLACE_IN(LF_SECTION) __attribute__((used)) = {0xf5, 'L', 'F', 0};

LF_INLINE uint32_t big_endian(uint32_t word) {
  return __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? word : __builtin_bswap32(word);
}

static void find_build_id(uint32_t id[2]) {
  uint32_t high = 0, low = 0;
  if (lf_gnu_build_id) {
    high = big_endian(lf_gnu_build_id[0]);
    low = big_endian(lf_gnu_build_id[1]);
  } else {
    for (flash_address at = FLASH_ADDRESS(__start_lf_strings); at != FLASH_ADDRESS(__stop_lf_strings); at++) {
      low = (low ^ FLASH_BYTE(at)) * 0x01000193u;
      high = (high << 5 | high >> 27) + low;
    }
  }
  id[ID_HIGH] = high;
  id[ID_LOW] = low;
}

static uint8_t *put_varint(uint8_t *out, uint32_t value) {
  for (; value > 127; value >>= 7) *out++ = (uint8_t)(value | 128);
  *out = (uint8_t)value;
  return out + 1;
}

/* `room` is for the contents; the one or two bytes before them come on top. */
static uint8_t *put_run(uint8_t *out, const uint8_t *data, size_t size, bool is_string, size_t room) {
  if (!data) {
    *out = NULL_POINTER;
    return out + 1;
  }
  if (is_string)
    for (size = 0; size <= room && data[size];) size++;
  if (size > room) {
    *out++ = CUT_SHORT;
    size = room;
  }
  *out++ = (uint8_t)size;
  while (size--) *out++ = *data++;
  return out;
}

static bool enqueue_values(uint8_t type, const uint32_t *values, unsigned count, uint32_t now, uint32_t limit) {
  record packed;
  uint8_t *out = &packed.bytes[AT_TOKEN];
  *out++ = WIRE_VERSION | type;
  while (count--) out = put_varint(out, *values++);
  packed.bytes[AT_LENGTH] = (uint8_t)(out - packed.bytes);
  return enqueue(&packed, now, limit);
}

static bool enqueue_status(uint32_t now, uint32_t limit) {
  return enqueue_values(TYPE_STATUS, queue.status, STATUS_VALUES, now, limit);
}

void lf_write(const void *site, unsigned level, uint32_t kinds, ...) {
  record packed;
  uint32_t offset = (uint32_t)((uintptr_t)site - (uintptr_t)__start_lf_strings);
  uint8_t *out = put_varint(&packed.bytes[AT_TOKEN], offset >> 5 << 4 | level);
  va_list arguments;
  va_start(arguments, kinds);
  for (; kinds; kinds >>= 4) {
    unsigned kind = kinds & 7;
    if (kind >= LF_KIND_STRING) {
      lf_buffer run = {NULL, 0};
      size_t room = (size_t)(packed.bytes + LF_MAX_RECORD - 2 - out);
      for (uint32_t later = kinds >> 4; later; later >>= 4) room -= MAX_NUMBER_BYTES;
      if (kind == LF_KIND_STRING) run.data = va_arg(arguments, const char *);
      else run = va_arg(arguments, lf_buffer);
      out = put_run(out, (const uint8_t *)run.data, run.size, kind == LF_KIND_STRING, room);
      continue;
    }
    uint32_t value;
    if (kinds & LF_KIND_WIDE) {
      uint64_t wide = va_arg(arguments, uint64_t);
      out = put_varint(out, (uint32_t)wide);
      value = (uint32_t)(wide >> 32);
    } else {
      value = va_arg(arguments, uint32_t);
    }
    if (kind == LF_KIND_SIGNED) value = value << 1 ^ (0u - (value >> 31));
    out = put_varint(out, value);
  }
  va_end(arguments);
  packed.bytes[AT_LENGTH] = (uint8_t)(out - packed.bytes);
  submit(&packed, level < LF_LEVEL_ERROR ? ORDINARY_LIMIT : ERROR_LIMIT);
}

/* Gives whether it is one of the firmware's own records, which have a number each. */
static bool mark_previous_boot(uint32_t start) {
  uint8_t *token = byte_at(start, AT_TOKEN);
  *token |= PREVIOUS_BOOT;
  return (*token & 7) != TYPE_STATUS;
}

/* CRC-16/CCITT-FALSE. Mixing in the build id means that no frame is ever read with another build's strings. */
static uint32_t checksum_of_oldest(uint32_t length) {
  uint32_t crc = 0xffff;
  for (uint32_t offset = AT_SEQUENCE; offset < length; offset++) {
    uint32_t x = (crc >> 8 ^ *byte_at(queue.tail, offset)) & 255;
    x ^= x >> 4;
    crc = crc << 8 ^ x << 12 ^ x << 5 ^ x;
  }
  return crc ^ queue.status[ID_HIGH] ^ queue.status[ID_LOW];
}

/* The oldest record and its checksum, with a zero in place of the length, and zeros after them. */
static uint8_t unframed_byte(uint32_t offset, uint32_t length) {
  if (offset == AT_LENGTH || offset > length + 1) return 0;
  if (offset >= length) return (uint8_t)(boot.checksum >> (offset - length) * 8);
  return *byte_at(queue.tail, offset);
}

/* A frame is a zero, the COBS form, and a zero. COBS writes each zero as the distance to the next. */
LF_INLINE uint32_t frame_length(uint32_t length) { return length + 4; }

static uint8_t frame_byte(uint32_t position, uint32_t length) {
  if (position == 0) boot.checksum = checksum_of_oldest(length);
  if (position == 0 || position == frame_length(length) - 1) return 0;
  uint32_t byte = unframed_byte(position - 1, length);
  if (byte == 0)
    while (unframed_byte(position + byte++, length)) {}
  return (uint8_t)byte;
}

#ifdef LF_CORTEX_M
static void enqueue_crash(const uint32_t *values, uint32_t now) {
  if (enqueue_values(TYPE_CRASH, values, CRASH_VALUES, now, CRASH_LIMIT)) queue.status[QUEUED]++;
  else count_drops(1);
}
/* A hash of the strings says nothing of the code, but their address moves when the code grows or shrinks. */
#define LAYOUT_MARK ((uint32_t)(uintptr_t)__start_lf_strings)
#endif

#else
/* ---- LF_TEXT: records as lines, such as "W (1234) battery: cell 2 at 3190 mV" ---- */

/* The length byte is the line's cursor. There is always room left for the line's end. */
static void put_char(record *line, char character) {
  if (line->bytes[AT_LENGTH] < LF_MAX_RECORD - 2) line->bytes[line->bytes[AT_LENGTH]++] = (uint8_t)character;
  else line->bytes[LF_MAX_RECORD - 3] = line->bytes[LF_MAX_RECORD - 4] = line->bytes[LF_MAX_RECORD - 5] = '.';
}

static void put_text(record *line, const char *text) {
  for (unsigned count = 0; count < LF_MAX_RECORD && *text; count++) put_char(line, *text++);
}

/* `style` is 'X' or 'x' for hexadecimal. */
static void put_digits(record *line, uint64_t value, char style, int at_least) {
  unsigned base = style == 'X' || style == 'x' ? 16 : 10;
  char digits[20];
  int count = 0;
  do {
    unsigned digit = (unsigned)(value % base);
    digits[count++] = (char)(digit < 10 ? '0' + digit : (style == 'X' ? 'A' : 'a') + digit - 10);
  } while (value /= base);
  while (at_least-- > count) put_char(line, '0');
  while (count) put_char(line, digits[--count]);
}

/* With no precision asked for: up to six decimals, and an exponent for the very large and the very small. */
static void put_real(record *line, double value, int decimals) {
  bool trims = decimals < 0;
  int exponent = 0;
  uint32_t scale = 1;
  if (__builtin_isnan(value)) {
    put_text(line, "NaN");
    return;
  }
  if (value < 0) put_char(line, '-'), value = -value;
  if (__builtin_isinf(value)) {
    put_text(line, "Infinity");
    return;
  }
  if (value >= 1e15)
    for (; value >= 10; exponent++) value /= 10;
  if (trims && value > 0 && value < 1e-4)
    for (; value < 1; exponent--) value *= 10;
  decimals = trims ? 6 : decimals > 9 ? 9 : decimals;
  for (int count = 0; count < decimals; count++) scale *= 10;
  uint64_t whole = (uint64_t)value;
  uint32_t fraction = (uint32_t)((value - (double)whole) * scale + 0.5);
  put_digits(line, whole + fraction / scale, 'D', 0);
  for (fraction %= scale; trims && decimals && fraction % 10 == 0; decimals--) fraction /= 10;
  if (decimals) put_char(line, '.'), put_digits(line, fraction, 'D', decimals);
  if (exponent) put_text(line, exponent < 0 ? "E-" : "E+"), put_digits(line, (uint64_t)__builtin_abs(exponent), 'D', 2);
}

static void put_number(record *line, unsigned kinds, uint64_t bits, char style, int precision) {
  unsigned kind = kinds & 7;
  bool is_wide = kinds & LF_KIND_WIDE;
  if (kind == LF_KIND_BOOL) {
    put_text(line, bits ? "true" : "false");
  } else if (kind == LF_KIND_POINTER) {
    put_text(line, "0x"), put_digits(line, bits, 'x', 8);
  } else if (kind == LF_KIND_FLOAT) {
    uint32_t narrow_bits = __builtin_bswap32((uint32_t)bits);
    uint64_t wide_bits = __builtin_bswap64(bits);
    float narrow;
    double wide;
    __builtin_memcpy(&narrow, &narrow_bits, sizeof narrow);
    __builtin_memcpy(&wide, &wide_bits, sizeof wide);
    put_real(line, is_wide ? wide : (double)narrow, style != 'F' && style != 'f' ? -1 : precision < 0 ? 2 : precision);
  } else {
    bool is_hexadecimal = style == 'X' || style == 'x';
    if (kind == LF_KIND_SIGNED && !is_hexadecimal && bits >> (is_wide ? 63 : 31)) {
      put_char(line, '-');
      bits = is_wide ? 0 - bits : (uint32_t)(0 - bits);
    }
    put_digits(line, bits, style, is_hexadecimal || style == 'D' || style == 'd' ? precision : 0);
  }
}

static void put_argument(record *line, unsigned kinds, va_list *arguments, char style, int precision) {
  if ((kinds & 7) == LF_KIND_STRING) {
    const char *text = va_arg(*arguments, const char *);
    bool is_quoted = text && style != 'l';
    if (is_quoted) put_char(line, '"');
    put_text(line, text ? text : "NULL");
    if (is_quoted) put_char(line, '"');
  } else if ((kinds & 7) == LF_KIND_BYTES) {
    lf_buffer run = va_arg(*arguments, lf_buffer);
    if (!run.data) put_text(line, "NULL");
    for (size_t index = 0; run.data && index < run.size && index < LF_MAX_RECORD; index++)
      put_digits(line, ((const uint8_t *)run.data)[index], 'x', 2);
  } else {
    uint64_t bits = kinds & LF_KIND_WIDE ? va_arg(*arguments, uint64_t) : va_arg(*arguments, uint32_t);
    put_number(line, kinds, bits, style, precision);
  }
}

static void start_line(record *line, unsigned level, uint32_t now, const char *logger) {
  line->bytes[AT_LENGTH] = 1;
  put_char(line, "VDIWEF"[level]);
  put_text(line, " ("), put_digits(line, now, 'D', 0), put_text(line, ") ");
  put_text(line, *logger ? logger : "main"), put_text(line, ": ");
}

static void end_line(record *line) {
  line->bytes[line->bytes[AT_LENGTH]++] = '\r';
  line->bytes[line->bytes[AT_LENGTH]++] = '\n';
}

static bool enqueue_status(uint32_t now, uint32_t limit) {
  record line;
  if (queue.status[NEWLY_DROPPED] == 0) return true;
  line.bytes[AT_LENGTH] = 1;
  put_text(&line, "--- "), put_digits(&line, queue.status[NEWLY_DROPPED], 'D', 0);
  put_text(&line, " messages dropped ---"), end_line(&line);
  return enqueue(&line, now, limit);
}

void lf_write(const void *site, unsigned level, uint32_t kinds, ...) {
  record line;
  const char *text = (const char *)site + LF_SITE_HEADER_BYTES;
  bool is_template = kinds != 0;
  va_list arguments;
  start_line(&line, level, lf_port_millis(), text);
  while (*text++) {}
  va_start(arguments, kinds);
  for (; *text; text++) {
    const char *end = text, *format = NULL;
    if (is_template && (*text == '{' || *text == '}') && text[1] == *text) end = ++text;
    else if (kinds && *text == '{')
      for (; *end && *end != '}'; end++)
        if (*end == ':' && !format) format = end + 1;
    if (end == text || !*end) {
      put_char(&line, *text);
      continue;
    }
    int precision = -1;
    for (const char *digit = format ? format + 1 : end; digit < end && *digit >= '0' && *digit <= '9'; digit++)
      precision = (precision < 0 ? 0 : precision % 10 * 10) + *digit - '0';
    put_argument(&line, kinds & 15, &arguments, format ? *format : '\0', precision);
    kinds >>= 4;
    text = end;
  }
  va_end(arguments);
  end_line(&line);
  submit(&line, level < LF_LEVEL_ERROR ? ORDINARY_LIMIT : ERROR_LIMIT);
}

static void find_build_id(uint32_t id[2]) { id[ID_HIGH] = id[ID_LOW] = 0; }
static bool mark_previous_boot(uint32_t start) { return (void)start, true; }
LF_INLINE uint32_t frame_length(uint32_t length) { return length - 1; }
static uint8_t frame_byte(uint32_t position, uint32_t length) { return (void)length, *byte_at(queue.tail, position + 1); }

#ifdef LF_CORTEX_M
static void enqueue_crash(const uint32_t *values, uint32_t now) {
  record line;
  start_line(&line, LF_LEVEL_FATAL, now, "fault");
  put_text(&line, "pc=0x"), put_digits(&line, values[6], 'x', 8);
  put_text(&line, " lr=0x"), put_digits(&line, values[5], 'x', 8), end_line(&line);
  if (!enqueue(&line, now, CRASH_LIMIT)) count_drops(1);
}
#define LAYOUT_MARK 0
#endif
#endif

/* ---- Starting and draining ---- */

/* Marks what an earlier boot left, cuts it off where it stops making sense, and gives the number of records. */
static uint32_t recover(void) {
  uint32_t records = 0, start = queue.tail;
  for (;;) {
    uint32_t length = *byte_at(start, AT_LENGTH), words_left = wrap(queue.head + RING_WORDS - start);
    if (length <= AT_TOKEN || length > LF_MAX_RECORD || words_for(length) > words_left) break;
    records += mark_previous_boot(start);
    start = wrap(start + words_for(length));
  }
  queue.head = start;
  return records;
}

void lf_init(void) {
  uint32_t id[2];
  find_build_id(id);
  uint32_t saved = lf_port_lock(), lost = boot.dropped_before_init;
  bool is_kept = IS_RETAINED && queue.magic == MAGIC && queue.head < RING_WORDS && queue.tail < RING_WORDS;
  if (is_kept) {
    uint32_t records = recover();
    /* Another build's tokens would be read with this build's strings. */
    is_kept = queue.status[ID_HIGH] == id[ID_HIGH] && queue.status[ID_LOW] == id[ID_LOW];
    if (!is_kept) lost += records + queue.status[NEWLY_DROPPED];
  }
  if (!is_kept) {
    queue.status[ID_HIGH] = id[ID_HIGH];
    queue.status[ID_LOW] = id[ID_LOW];
    queue.status[QUEUED] = queue.status[DROPPED] = queue.status[NEWLY_DROPPED] = queue.status[BOOTS] = 0;
    queue.head = queue.tail = 0;
    queue.magic = MAGIC;
  }
  queue.status[BOOTS]++;
  queue.status[DUE] = DUE_BOOT;
  count_drops(lost);
  boot.dropped_before_init = boot.sent = 0;
  boot.is_started = true;
  catch_up(lf_port_millis(), ERROR_LIMIT);
  write_back_counts();
  lf_port_unlock(saved);
}

/* Lets go of a record that has been sent, and gives the length of the next, or 0. */
static uint32_t advance(uint32_t sent_length) {
  uint32_t saved = lf_port_lock(), length = 0;
  queue.tail = wrap(queue.tail + words_for(sent_length));
  if (queue.tail == queue.head) {
    /* Drops are reported, and the build id repeated, even when nothing more is logged. */
    uint32_t now = lf_port_millis();
    if (queue.status[DUE] || is_epoch_over(now)) catch_up(now, ORDINARY_LIMIT);
  }
  if (queue.tail != queue.head) length = *byte_at(queue.tail, AT_LENGTH);
  write_back_counts();
  lf_port_unlock(saved);
  return length;
}

size_t lf_drain(void *out, size_t capacity) {
  size_t count = 0;
  uint32_t length = boot.is_started ? advance(0) : 0;
  while (length && count < capacity) {
    ((uint8_t *)out)[count++] = frame_byte(boot.sent, length);
    if (++boot.sent < frame_length(length)) continue;
    boot.sent = 0;
    length = advance(length);
  }
  return count;
}

/* ---- Faults ---- */

#ifdef LF_CORTEX_M
__attribute__((weak)) void lf_port_after_fault(void) {
  __asm__ volatile("dsb" ::: "memory");
  SYSTEM_REGISTER(0xe000ed0cu) = 0x05fa0004u; /* AIRCR: request a reset. */
  for (;;) {}
}

/* `stacked` is what the core pushed: r0 to r3, r12, lr, pc and xpsr. Only the handler below calls this. */
#ifdef __cplusplus
extern "C"
#endif
void lf_record_fault(const uint32_t *stacked, uint32_t exception_return);

__attribute__((used)) void lf_record_fault(const uint32_t *stacked, uint32_t exception_return) {
  uint32_t values[CRASH_VALUES];
  __asm__ volatile("cpsid i\n mrs %0, ipsr" : "=r"(values[10])::"memory");
  for (unsigned index = 0; index < 8; index++) values[index] = ((const volatile uint32_t *)stacked)[index];
  values[8] = (uint32_t)(uintptr_t)stacked;
  values[9] = exception_return;
  values[11] = LAYOUT_MARK;
#if __ARM_ARCH_ISA_THUMB >= 2
  values[12] = SYSTEM_REGISTER(0xe000ed28u);                                    /* CFSR */
  values[13] = SYSTEM_REGISTER(0xe000ed2cu);                                    /* HFSR */
  values[14] = SYSTEM_REGISTER(values[12] & 0x80u ? 0xe000ed34u : 0xe000ed38u); /* MMFAR or BFAR */
#endif
  if (boot.is_started) enqueue_crash(values, lf_port_millis());
  write_back_counts();
  lf_port_after_fault();
}

__attribute__((naked)) void LF_FAULT_HANDLER(void) {
  __asm__ volatile(".syntax unified\n"
                   "mov r1, lr\n"
                   "mrs r0, msp\n"
                   "lsls r2, r1, #29\n" /* Bit 2 says which stack was in use. */
                   "bpl 1f\n"
                   "mrs r0, psp\n"
                   "1: bl lf_record_fault\n");
}
#endif
