/* What the runtime uses beyond C99 where the compiler has it. -DSDT_PORTABLE turns it all off. */
#ifndef SDT_COMPILER_H
#define SDT_COMPILER_H

#if defined(__GNUC__) && !defined(SDT_PORTABLE)
#define SDT_INLINE static inline __attribute__((always_inline, unused))
#define SDT_APART __attribute__((noinline)) /* a loop that should have the registers to itself */
#define SDT_RARELY(condition) __builtin_expect(!!(condition), 0)
#define SDT_NO_RETURN __attribute__((noreturn))
#define SDT_UNROLL _Pragma("GCC unroll 16")
#ifdef __SSE2__
#define SDT_SSE2
#include <emmintrin.h>
#endif
#else
#define SDT_INLINE static inline
#define SDT_APART
#define SDT_RARELY(condition) (condition)
#define SDT_NO_RETURN
#define SDT_UNROLL
#endif

enum { SDT_BLOCK = 16 }; /* bytes that are read or copied at once */

#endif
