/* A translator made by `sdt build` VERSION. To change it, change its spec and build it again.
 *
 * It is C99 and needs only the C library. Compile it with your program, and declare this function:
 *
 *     int NAME_translate(const char *input, size_t length, char **result, size_t *result_length);
 *
 * The input is UTF-8, with or without a byte-order mark. Any number of threads may call it at once. It returns
 *
 *     0  when *result is the translation;
 *     1  when the input is rejected: *result has the messages, each starting with "LINE:COLUMN: error: ";
 *     2  when the output would pass its limit: *result is such a message too;
 *     3  when memory runs out: *result is NULL;
 *     4  when the two readings of `later` disagree, which is an error of the spec: *result says where.
 *
 * The caller frees *result with free(). A NUL follows its *result_length bytes; result_length may be NULL.
 *
 * Options for the compiler:
 *
 *     -DSDT_MAIN               also define main(), a filter:
 *                              PROGRAM [INPUT] [--max-output SIZE] [--set TABLE.KEY=VALUE] [--width N]
 *     -DSDT_TRANSLATE=name     rename the function
 *     -DSDT_MAX_OUTPUT=bytes   the limit on output, in place of 64 MiB plus 1,000 times the input
 *     -DSDT_PORTABLE           use nothing beyond C99: no vector instructions, atomics or POSIX reads
 *
 * What follows is sdt's C runtime (MIT licence), a file at a time. The tables and the public function come last.
 */
#if defined(SDT_MAIN) && !defined(_FILE_OFFSET_BITS)
#define _FILE_OFFSET_BITS 64 /* before any header, or a 32-bit filter cannot open a file of 2 GiB */
#endif
#include <stddef.h>

#ifndef SDT_TRANSLATE
#define SDT_TRANSLATE NAME_translate
#endif
int SDT_TRANSLATE(const char *input, size_t length, char **result, size_t *result_length);

/* The runtime is private to this file, which has no use for some of it. */
#ifdef __GNUC__
#define SDT_API static __attribute__((unused))
#else
#define SDT_API static
#endif
