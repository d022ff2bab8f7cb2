/* What every part of the runtime uses: compiler extensions, the host's callbacks, failure, and growable arrays.
 *
 * A failure, such as running out of memory, is a longjmp back to the run's entry point. All memory belongs to the run
 * and is freed with it, so nothing leaks.
 */
#ifndef SDT_SUPPORT_H
#define SDT_SUPPORT_H

#include <setjmp.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "status.h"

/* ---- Compilers ---- */

/* The linkage of the runtime's functions. `sdt build` makes it `static`, so that two translators can be linked. */
#ifndef SDT_API
#define SDT_API
#endif

/* All that the runtime uses beyond C99. -DSDT_PORTABLE turns it off. */
#if defined(__GNUC__) && !defined(SDT_PORTABLE)
#define SDT_INLINE static inline __attribute__((always_inline, unused))
#define SDT_NOINLINE __attribute__((noinline)) /* so that a hot loop has the registers to itself */
#define SDT_UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define SDT_NO_RETURN __attribute__((noreturn))
#define SDT_UNROLL _Pragma("GCC unroll 16")
#ifdef __SSE2__
#define SDT_SSE2
#include <emmintrin.h>
#endif
#else
#define SDT_INLINE static inline
#define SDT_NOINLINE
#define SDT_UNLIKELY(condition) (condition)
#define SDT_NO_RETURN
#define SDT_UNROLL
#endif

enum { SDT_BLOCK = 16 }; /* bytes that are read or copied at once */

/* ---- The host, which is the program that embeds the runtime ---- */

/* Borrowed bytes of any kind; not a stack symbol's span of the buffer. */
typedef struct {
    const uint8_t *at;
    size_t length;
} sdt_span;

SDT_INLINE sdt_span sdt_span_of(const char *text) {
    sdt_span span = {(const uint8_t *)text, strlen(text)};
    return span;
}

SDT_INLINE bool sdt_spans_equal(sdt_span first, sdt_span second) {
    return first.length == second.length && (!first.length || !memcmp(first.at, second.at, first.length));
}

/* The stretch of input that is being scanned. data[0] is at the offset `base`; `final` says that no input follows. */
typedef struct {
    const uint8_t *data;
    size_t length;
    uint64_t base;
    bool final;
} sdt_window;

/* What a window holds: the input, only the text of a NEWLINE that is being searched for comments, or the subject of a
 * case. The last is matched with the tables' second scanner, and its `base` is a number that no other subject has.
 * A subject within the arms of n calls of `replace` is of the kind SDT_IN_CASE + n, as far as there are kinds. */
enum { SDT_CASE_DEPTHS = 4 };
typedef enum {
    SDT_IN_INPUT, SDT_IN_NEWLINE, SDT_IN_CASE, SDT_IN_COUNT = SDT_IN_CASE + SDT_CASE_DEPTHS
} sdt_window_kind;

/* Any callback may be NULL. A run ends with SDT_STOPPED if `match` fails, or it or `call` is needed and NULL. */
typedef struct {
    void *context;
    /* Calls a `%function`; an error in it is reported at the input's `offset`. Gives SDT_DONE with its result,
     * SDT_REJECTED with a fault's message, or a status that ends the run. The text is UTF-8, and is copied before the
     * next callback. */
    sdt_status (*call)(void *context, uint32_t function, const sdt_span *arguments, size_t count, uint64_t offset,
                       sdt_span *result);
    /* Matches a terminal that has no DFA at an index of the window. Gives its end, -1 for no match, or -2 for a
     * failure. */
    int64_t (*match)(void *context, const sdt_window *window, sdt_window_kind kind, uint32_t terminal, size_t index);
    /* Asked several times a second during long work; false stops the run. If NULL, the run always goes on. */
    bool (*may_go_on)(void *context);
    /* Asked at a run's first fault: how many may be reported. 0 stops the run. If NULL, it is SDT_MOST_FAULTS. */
    size_t (*most_faults)(void *context);
} sdt_host;

/* A run's link to its host, and its way out of a failure. */
typedef struct {
    sdt_host host;
    uint64_t work; /* steps since `may_go_on` was last asked */
    sdt_status failure;
    jmp_buf escape;
} sdt_control;

SDT_API SDT_NO_RETURN void sdt_control_fail(sdt_control *control, sdt_status status);

#ifndef SDT_PATIENCE
#define SDT_PATIENCE (1 << 22) /* steps between two calls of `may_go_on` */
#endif

SDT_API void sdt_control_ask_host(sdt_control *control);

/* Counts work, in steps of about a reduction or a block of bytes, so that the host can stop a long run. */
SDT_INLINE void sdt_control_spend(sdt_control *control, uint64_t steps) {
    if (SDT_UNLIKELY((control->work += steps) >= SDT_PATIENCE)) sdt_control_ask_host(control);
}

/* ---- Growable arrays ---- */

enum { SDT_SLACK = 8 * SDT_BLOCK }; /* allocated past the capacity, so that whole blocks can be read and written */

/* A growable array of bytes, or through the macros below of any type. All zeros is an empty array. */
typedef struct {
    uint8_t *at;
    size_t length, capacity;
} sdt_bytes;

#define SDT_ARRAY(type, bytes) ((type *)(void *)(bytes)->at)
#define SDT_COUNT(type, bytes) ((bytes)->length / sizeof(type))
#define SDT_LAST(type, bytes) (SDT_ARRAY(type, bytes)[SDT_COUNT(type, bytes) - 1])
#define SDT_PUSH(control, type, bytes) ((type *)(void *)sdt_bytes_extend(control, bytes, sizeof(type)))
#define SDT_POP(type, bytes) (*(type *)(void *)((bytes)->at + ((bytes)->length -= sizeof(type))))

/* Makes room for more than `extra` further bytes; false if memory runs out. */
SDT_API bool sdt_bytes_grow(sdt_bytes *bytes, size_t extra);
SDT_API void sdt_bytes_drop_front(sdt_bytes *bytes, size_t count);

/* A short run uses few of its arrays, so the test saves much of its time. */
SDT_INLINE void sdt_bytes_free(sdt_bytes *bytes) {
    if (!bytes->at) return;
    free(bytes->at);
    bytes->at = NULL;
    bytes->length = bytes->capacity = 0;
}

/* Makes room for `extra` further bytes and gives their address. Afterwards `at` is not NULL, even for 0 bytes. */
SDT_INLINE uint8_t *sdt_bytes_reserve(sdt_control *control, sdt_bytes *bytes, size_t extra) {
    if (SDT_UNLIKELY(bytes->capacity - bytes->length <= extra) && !sdt_bytes_grow(bytes, extra))
        sdt_control_fail(control, SDT_NO_MEMORY);
    return bytes->at + bytes->length;
}

/* Adds `count` bytes for the caller to fill, and gives their address. */
SDT_INLINE uint8_t *sdt_bytes_extend(sdt_control *control, sdt_bytes *bytes, size_t count) {
    uint8_t *added = sdt_bytes_reserve(control, bytes, count);
    bytes->length += count;
    return added;
}

/* `from` must not point into `bytes`. */
SDT_INLINE void sdt_bytes_append(sdt_control *control, sdt_bytes *bytes, const void *from, size_t count) {
    if (count) memcpy(sdt_bytes_extend(control, bytes, count), from, count);
}

/* As memmove, within or between the arrays of sdt_bytes. A short move takes a whole block, and so may spoil the bytes
 * after its target. */
SDT_INLINE void sdt_move_bytes(uint8_t *to, const uint8_t *from, size_t count) {
    uint8_t block[SDT_BLOCK];
    if (SDT_UNLIKELY(count > SDT_BLOCK)) {
        memmove(to, from, count);
        return;
    }
    memcpy(block, from, SDT_BLOCK);
    memcpy(to, block, SDT_BLOCK);
}

/* As sdt_bytes_append, for a text that lies in another sdt_bytes. */
SDT_INLINE void sdt_bytes_append_held(sdt_control *control, sdt_bytes *bytes, sdt_span text) {
    sdt_move_bytes(sdt_bytes_extend(control, bytes, text.length), text.at, text.length);
}

SDT_INLINE void sdt_bytes_put(sdt_control *control, sdt_bytes *bytes, unsigned byte) {
    *sdt_bytes_extend(control, bytes, 1) = (uint8_t)byte;
}

/* Binary search among sorted records of `width` 64-bit words: the index of the first whose first word is >= `key`. */
SDT_API size_t sdt_bytes_search(const sdt_bytes *records, size_t width, uint64_t key);

#endif
