/* logferry: structured logging for microcontrollers. A call queues a token, the time and its arguments; the gateway
 * turns them back into text and properties with the firmware's ELF file. C11 or C++11, GCC or Clang; 32 bits or more, or AVR.
 *
 *     #define LF_LOGGER "battery"
 *     #include "logferry.h"
 *     uint32_t lf_port_millis(void) { return ticks; }
 *
 *     lf_init();
 *     LF_WARN("cell {cell} at {millivolts} mV", cell, mv);
 *     size_t n = lf_drain(buffer, sizeof buffer);
 *
 * The LF_TRACE ... LF_FATAL calls never wait for the UART and may run in interrupts (but not in an NMI). */
#ifndef LOGFERRY_H
#define LOGFERRY_H

#include <stddef.h>
#include <stdint.h>

#define LF_LEVEL_TRACE 0
#define LF_LEVEL_DEBUG 1
#define LF_LEVEL_INFO 2
#define LF_LEVEL_WARN 3
#define LF_LEVEL_ERROR 4
#define LF_LEVEL_FATAL 5
#define LF_LEVEL_OFF 6

/* These two may differ from file to file. The options of logferry.c are at its top. */
#ifndef LF_LOGGER
#define LF_LOGGER ""
#endif
#ifndef LF_MIN_LEVEL
#define LF_MIN_LEVEL LF_LEVEL_TRACE
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* Call it once at each boot. Records made before it are dropped and counted. */
void lf_init(void);

/* Moves up to `capacity` queued bytes to `out`, and returns how many. Never blocks.
 * Call it from one place only: the idle loop or the UART's interrupt. */
size_t lf_drain(void *out, size_t capacity);

/* Yours to supply: milliseconds since boot. It is called inside the critical section. */
uint32_t lf_port_millis(void);

/* The critical section. It is built in for Cortex-M, AVR, ESP32 and Unix, and your own definitions replace those. */
uint32_t lf_port_lock(void);
void lf_port_unlock(uint32_t saved);

#if defined(__ARM_ARCH_PROFILE) && __ARM_ARCH_PROFILE == 'M'
#define LF_CORTEX_M 1
#ifndef LF_FAULT_HANDLER
#define LF_FAULT_HANDLER lf_fault_handler
#endif
/* For the vector table: queues the registers as a crash, then calls lf_port_after_fault. */
void LF_FAULT_HANDLER(void);
/* Resets the chip, unless you define your own. It must not return. */
void lf_port_after_fault(void);
#endif

/* Others set ESP_PLATFORM too: the ESP8266's SDK has another calling convention, and Zephyr has no FreeRTOS. */
#if defined(ESP_PLATFORM) && !defined(__XTENSA_CALL0_ABI__) && !defined(BOOTLOADER_BUILD)
#if __has_include("freertos/FreeRTOS.h")
#define LF_ESP32 1
#endif
#endif

typedef struct {
  const void *data;
  size_t size;
} lf_buffer;

/* Makes an argument of a run of bytes. */
static inline lf_buffer lf_bytes(const void *data, size_t size) {
  lf_buffer buffer = {data, size};
  return buffer;
}
#define LF_BYTES(data, size) lf_bytes(data, size)

#if LF_MIN_LEVEL <= LF_LEVEL_TRACE
#define LF_TRACE(...) LF_EXPAND(LF_SEND, LF_LEVEL_TRACE, __VA_ARGS__)
#else
#define LF_TRACE(...) LF_EXPAND(LF_SKIP, LF_LEVEL_TRACE, __VA_ARGS__)
#endif
#if LF_MIN_LEVEL <= LF_LEVEL_DEBUG
#define LF_DEBUG(...) LF_EXPAND(LF_SEND, LF_LEVEL_DEBUG, __VA_ARGS__)
#else
#define LF_DEBUG(...) LF_EXPAND(LF_SKIP, LF_LEVEL_DEBUG, __VA_ARGS__)
#endif
#if LF_MIN_LEVEL <= LF_LEVEL_INFO
#define LF_INFO(...) LF_EXPAND(LF_SEND, LF_LEVEL_INFO, __VA_ARGS__)
#else
#define LF_INFO(...) LF_EXPAND(LF_SKIP, LF_LEVEL_INFO, __VA_ARGS__)
#endif
#if LF_MIN_LEVEL <= LF_LEVEL_WARN
#define LF_WARN(...) LF_EXPAND(LF_SEND, LF_LEVEL_WARN, __VA_ARGS__)
#else
#define LF_WARN(...) LF_EXPAND(LF_SKIP, LF_LEVEL_WARN, __VA_ARGS__)
#endif
#if LF_MIN_LEVEL <= LF_LEVEL_ERROR
#define LF_ERROR(...) LF_EXPAND(LF_SEND, LF_LEVEL_ERROR, __VA_ARGS__)
#else
#define LF_ERROR(...) LF_EXPAND(LF_SKIP, LF_LEVEL_ERROR, __VA_ARGS__)
#endif
#if LF_MIN_LEVEL <= LF_LEVEL_FATAL
#define LF_FATAL(...) LF_EXPAND(LF_SEND, LF_LEVEL_FATAL, __VA_ARGS__)
#else
#define LF_FATAL(...) LF_EXPAND(LF_SKIP, LF_LEVEL_FATAL, __VA_ARGS__)
#endif

/* ---- What follows makes the calls work, and is not for use elsewhere. ---- */

/* An argument's kind takes four bits. */
enum {
  LF_KIND_UNSIGNED = 1,
  LF_KIND_SIGNED = 2,
  LF_KIND_BOOL = 3,
  LF_KIND_POINTER = 4,
  LF_KIND_FLOAT = 5,
  LF_KIND_STRING = 6,
  LF_KIND_BYTES = 7,
  LF_KIND_WIDE = 8 /* Added to a number's kind when it has 64 bits. */
};

/* `site` is only read under LF_TEXT: otherwise it need not be in the flash image. */
void lf_write(const void *site, unsigned level, uint32_t kinds, ...);

#ifdef __cplusplus
}
#define LF_CAST(type, value) static_cast<type>(value)
#define LF_ADDRESS(pointer) reinterpret_cast<uintptr_t>(pointer)
#define LF_BOOL bool
#else
#define LF_CAST(type, value) ((type)(value))
#define LF_ADDRESS(pointer) ((uintptr_t)(pointer))
#define LF_BOOL _Bool
#endif

/* Numbers reach lf_write as their bits, so that no floating-point code is linked in. A float's bytes are reversed,
 * which makes the round ones short. */
#define LF_INLINE static inline __attribute__((always_inline, unused))
LF_INLINE uint32_t lf_from_unsigned(uint32_t value) { return value; }
LF_INLINE uint32_t lf_from_signed(int32_t value) { return LF_CAST(uint32_t, value); }
LF_INLINE uint64_t lf_from_unsigned64(uint64_t value) { return value; }
LF_INLINE uint64_t lf_from_signed64(int64_t value) { return LF_CAST(uint64_t, value); }
LF_INLINE uint32_t lf_from_float(float value) {
  uint32_t bits;
  __builtin_memcpy(&bits, &value, sizeof bits);
  return __builtin_bswap32(bits);
}
#if __SIZEOF_DOUBLE__ == 4
#define LF_KIND_DOUBLE LF_KIND_FLOAT
LF_INLINE uint32_t lf_from_double(double value) { return lf_from_float(LF_CAST(float, value)); }
LF_INLINE uint32_t lf_from_long_double(long double value) { return lf_from_float(LF_CAST(float, value)); }
#else
#define LF_KIND_DOUBLE (LF_KIND_FLOAT | LF_KIND_WIDE)
LF_INLINE uint64_t lf_from_double(double value) {
  uint64_t bits;
  __builtin_memcpy(&bits, &value, sizeof bits);
  return __builtin_bswap64(bits);
}
LF_INLINE uint64_t lf_from_long_double(long double value) { return lf_from_double(LF_CAST(double, value)); }
#endif
LF_INLINE const char *lf_from_string(const char *value) { return value; }
LF_INLINE lf_buffer lf_from_buffer(lf_buffer value) { return value; }
#if __SIZEOF_POINTER__ == 8
typedef uint64_t lf_address;
#else
typedef uint32_t lf_address;
#endif
LF_INLINE lf_address lf_from_pointer(const volatile void *value) { return LF_ADDRESS(value); }

#if __SIZEOF_LONG__ == 8
#define LF_LONG_TYPES(X) X(long, LF_KIND_SIGNED | LF_KIND_WIDE, lf_from_signed64) \
  X(unsigned long, LF_KIND_UNSIGNED | LF_KIND_WIDE, lf_from_unsigned64)
#else
#define LF_LONG_TYPES(X) X(long, LF_KIND_SIGNED, lf_from_signed) X(unsigned long, LF_KIND_UNSIGNED, lf_from_unsigned)
#endif
#define LF_KIND_ADDRESS (LF_KIND_POINTER | (sizeof(void *) == 8 ? LF_KIND_WIDE : 0))

/* Narrower integers are promoted to int. Any other pointer is sent as an address. */
#define LF_TYPES(X)                                                          \
  X(LF_BOOL, LF_KIND_BOOL, lf_from_unsigned)                                 \
  X(int, LF_KIND_SIGNED, lf_from_signed)                                     \
  X(unsigned, LF_KIND_UNSIGNED, lf_from_unsigned)                            \
  LF_LONG_TYPES(X)                                                           \
  X(long long, LF_KIND_SIGNED | LF_KIND_WIDE, lf_from_signed64)              \
  X(unsigned long long, LF_KIND_UNSIGNED | LF_KIND_WIDE, lf_from_unsigned64) \
  X(float, LF_KIND_FLOAT, lf_from_float)                                     \
  X(double, LF_KIND_DOUBLE, lf_from_double)                                  \
  X(long double, LF_KIND_DOUBLE, lf_from_long_double)                        \
  X(char *, LF_KIND_STRING, lf_from_string)                                  \
  X(const char *, LF_KIND_STRING, lf_from_string)                            \
  X(lf_buffer, LF_KIND_BYTES, lf_from_buffer)

#ifdef __cplusplus
/* Templates need C++ linkage, even where this file is included as a C header. */
extern "C++" {
#define LF_OVERLOAD(type, kind, convert)                               \
  LF_INLINE auto lf_value(type value)->decltype(convert(value)) { return convert(value); } \
  char (&lf_kind(type))[kind];
LF_TYPES(LF_OVERLOAD)
LF_OVERLOAD(const volatile void *, LF_KIND_ADDRESS, lf_from_pointer)
LF_OVERLOAD(decltype(nullptr), LF_KIND_ADDRESS, lf_from_pointer)

/* Without these, a function would be taken for a bool, and an enum class refused. */
template <class Result, class... Parameters> char (&lf_kind(Result (*)(Parameters...)))[LF_KIND_ADDRESS];
template <class Result, class... Parameters> LF_INLINE lf_address lf_value(Result (*function)(Parameters...)) {
  return LF_ADDRESS(function);
}
template <class Type, bool = __is_enum(Type)> struct lf_enum {};
template <class Type> struct lf_enum<Type, true> { typedef __underlying_type(Type) number; };
template <class Type, class Number = typename lf_enum<Type>::number> auto lf_kind(Type) -> decltype(lf_kind(Number()));
template <class Type, class Number = typename lf_enum<Type>::number>
LF_INLINE auto lf_value(Type value) -> decltype(lf_value(Number())) {
  return lf_value(static_cast<Number>(value));
}
}
#define LF_KIND(x) static_cast<uint32_t>(sizeof(lf_kind(x)))
#define LF_VALUE(x) lf_value(x)
#else
#define LF_KIND_CASE(type, kind, convert) type : (kind),
#define LF_VALUE_CASE(type, kind, convert) type : convert,
/* The conditional promotes bit-fields, which match no type by themselves, and the narrow integers. */
#define LF_PROMOTED(x) _Generic((x), _Bool: (x), lf_buffer: (x), default: 1 ? LF_SCALAR(x) : 0)
#define LF_SCALAR(x) _Generic((x), lf_buffer: 1, default: (x))
#define LF_KIND(x) ((uint32_t) _Generic(LF_PROMOTED(x), LF_TYPES(LF_KIND_CASE) default: LF_KIND_ADDRESS))
#define LF_VALUE(x) _Generic(LF_PROMOTED(x), LF_TYPES(LF_VALUE_CASE) default: lf_from_pointer)(x)
#endif

/* The build id is a hash of one run of flash, which must hold every site. Where a section of ours would not get there,
 * the sites go between two marks, under names that the linker script puts among the code or constants in this order. */
#if defined(__AVR__) /* Its linker takes any other constants for RAM's. */
#define LF_SECTION_BEFORE ".jumptables"
#define LF_SECTION ".jumptables.lf_strings"
#define LF_SECTION_AFTER ".lowtext"
#elif defined(ARDUINO_ARCH_RENESAS) || defined(LF_STRINGS_IN_DTORS) /* The image is made of .text and .data alone. */
#define LF_SECTION_BEFORE ".dtors.lf_strings.0"
#define LF_SECTION ".dtors.lf_strings.1"
#define LF_SECTION_AFTER ".dtors.lf_strings.2"
#elif defined(LF_ESP32) && (defined(ARDUINO) || defined(PLATFORMIO)) && !defined(LF_ESP_COMPONENT) /* No linker.lf. */
#define LF_SECTION_BEFORE ".gnu.linkonce.r.lf_strings"
#define LF_SECTION ".rodata1"
#define LF_SECTION_AFTER ".gcc_except_table"
#else
#define LF_SECTION "lf_strings"
#endif

#ifdef LF_TEXT
#define LF_PLACE_IN(name)
#else
#define LF_PLACE_IN(name) __attribute__((section(name), aligned(4)))
#endif

/* A site is what the gateway reads from the ELF. Each has 32 bytes or more, so its offset / 32 is a token. Its size is a
 * multiple of 4, since a linker script may put words right after the section. */
#define LF_SITE_HEADER_BYTES 9
#define LF_SITE_FIELDS(text)            \
  uint8_t header[LF_SITE_HEADER_BYTES]; \
  char strings[sizeof(text) < 23 ? 23 : sizeof(text) | 3];
#define LF_BYTE(word, index) LF_CAST(uint8_t, LF_CAST(uint32_t, word) >> 8 * index & 255)
#define LF_SITE_VALUE(level, kinds, text) \
  {{0xf5, 'L', 'F', 1, level, LF_BYTE(kinds, 0), LF_BYTE(kinds, 1), LF_BYTE(kinds, 2), LF_BYTE(kinds, 3)}, text}

#if defined(__cplusplus) && !defined(__clang__) && !defined(LF_TEXT)
/* g++ cannot keep the statics of inline functions and templates in one section with others, so a static function owns
 * each site. Before 14, g++ ignores a section in a template unless its name depends on a parameter. */
extern "C++" {
template <class Site, uint32_t Kinds> LF_INLINE const void *lf_site_of() {
  static constexpr Site site LF_PLACE_IN(sizeof(Site) ? LF_SECTION : LF_SECTION) = Site::with(Kinds);
  return &site;
}
}
#define LF_SITE(level, kinds, text)                                                                           \
  struct lf_call {                                                                                            \
    LF_SITE_FIELDS(text)                                                                                      \
    static constexpr lf_call with(uint32_t lf_kinds) { return lf_call LF_SITE_VALUE(level, lf_kinds, text); } \
  };                                                                                                          \
  const void *const lf_site = lf_site_of<lf_call, (kinds)>()
#else
#define LF_SITE(level, kinds, text) \
  static const struct { LF_SITE_FIELDS(text) } lf_site[] LF_PLACE_IN(LF_SECTION) = {LF_SITE_VALUE(level, kinds, text)}
#endif

#define LF_SEND(level, text, kinds, ...)        \
  do {                                          \
    LF_SITE(level, kinds, LF_LOGGER "\0" text); \
    lf_write(lf_site, level, __VA_ARGS__);      \
  } while (0)

/* The arguments are still checked and count as used, but never run. */
#define LF_SKIP(level, text, kinds, ...) do { (void)sizeof("" text); (void)(kinds); } while (0)

#define LF_EXPAND(act, level, ...)                                                                               \
  LF_PICK(__VA_ARGS__, LF_MANY, LF_MANY, LF_MANY, LF_MANY, LF_8, LF_7, LF_6, LF_5, LF_4, LF_3, LF_2, LF_1, LF_0, ~) \
  (act, level, __VA_ARGS__)
#define LF_PICK(text, a, b, c, d, e, f, g, h, i, j, k, l, chosen, ...) chosen
#define LF_MANY(...) logferry_calls_take_at_most_8_arguments
#define LF_WITH(act, level, text, kinds, ...) act(level, text, kinds, kinds, __VA_ARGS__)
#define LF_KINDS2(a, b) (LF_KIND(a) | LF_KIND(b) << 4)
#define LF_KINDS4(a, b, c, d) (LF_KINDS2(a, b) | LF_KINDS2(c, d) << 8)
#define LF_VALUES2(a, b) LF_VALUE(a), LF_VALUE(b)
#define LF_VALUES4(a, b, c, d) LF_VALUES2(a, b), LF_VALUES2(c, d)
#define LF_0(act, level, text) act(level, text, 0u, 0u)
#define LF_1(act, level, text, a) LF_WITH(act, level, text, LF_KIND(a), LF_VALUE(a))
#define LF_2(act, level, text, a, b) LF_WITH(act, level, text, LF_KINDS2(a, b), LF_VALUES2(a, b))
#define LF_3(act, level, text, a, b, c) \
  LF_WITH(act, level, text, LF_KINDS2(a, b) | LF_KIND(c) << 8, LF_VALUES2(a, b), LF_VALUE(c))
#define LF_4(act, level, text, a, b, c, d) LF_WITH(act, level, text, LF_KINDS4(a, b, c, d), LF_VALUES4(a, b, c, d))
#define LF_5(act, level, text, a, b, c, d, e) \
  LF_WITH(act, level, text, LF_KINDS4(a, b, c, d) | LF_KIND(e) << 16, LF_VALUES4(a, b, c, d), LF_VALUE(e))
#define LF_6(act, level, text, a, b, c, d, e, f) \
  LF_WITH(act, level, text, LF_KINDS4(a, b, c, d) | LF_KINDS2(e, f) << 16, LF_VALUES4(a, b, c, d), LF_VALUES2(e, f))
#define LF_7(act, level, text, a, b, c, d, e, f, g)                                           \
  LF_WITH(act, level, text, LF_KINDS4(a, b, c, d) | LF_KINDS2(e, f) << 16 | LF_KIND(g) << 24, \
          LF_VALUES4(a, b, c, d), LF_VALUES2(e, f), LF_VALUE(g))
#define LF_8(act, level, text, a, b, c, d, e, f, g, h)                                                   \
  LF_WITH(act, level, text, LF_KINDS4(a, b, c, d) | LF_KINDS4(e, f, g, h) << 16, LF_VALUES4(a, b, c, d), \
          LF_VALUES4(e, f, g, h))

#endif
