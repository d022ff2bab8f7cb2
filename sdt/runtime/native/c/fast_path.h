/* Two ways to walk the scanner's fast path (see scanner.h), each with a table of its own made when tables are opened.
 *
 * Both exist only for speed, and have no Python twin. sdt_fast_path_scan gives one token in the parser's mode, and
 * sdt_batcher_scan gives many short tokens ahead of the parser.
 */
#ifndef SDT_FAST_PATH_H
#define SDT_FAST_PATH_H

#include "input_text.h"
#include "scanner.h"

/* ---- One token at a time ---- */

/* A cell is the offset of the next state's row, or one of scanner.h's negative cells, or SDT_FAST_WIDE. */
#define SDT_FAST_WIDE INT32_MIN /* a byte past ASCII, or the sentinel */

/* A self-loop is a set of ASCII bytes on which a state goes to itself, as inside a name or a string; it can be skipped
 * a block at a time. Rows start at even offsets, so a cell's low bit, SDT_FAST_LOOPS, says that its target has one. */
enum { SDT_FAST_LOOPS = 1, SDT_LOOP_RANGES = 4, SDT_MOST_LOOPS = 32 };

/* A self-loop as ranges for SIMD: a byte is in a range if adding `bias` takes it above `floor`, as signed bytes. */
typedef struct {
    int8_t bias[SDT_LOOP_RANGES][SDT_BLOCK], floor[SDT_LOOP_RANGES][SDT_BLOCK];
} sdt_self_loop;

typedef struct {
    const sdt_scanner *scanner;
    int32_t *cells; /* each row has a cell for each class, then SDT_FAST_WIDE, and last the index of its self-loop */
    int32_t *looks; /* parallel to `cells`: the offset of the cell's look-behind row, or 0; NULL if all are 0 */
    uint32_t row_width;
    uint32_t columns[256]; /* for each byte */
    sdt_self_loop loops[SDT_MOST_LOOPS];
} sdt_fast_path;

/* False if memory runs out. The scanner must outlive the fast path. */
SDT_API bool sdt_fast_path_open(sdt_fast_path *path, const sdt_scanner *scanner);
SDT_API void sdt_fast_path_close(sdt_fast_path *path);

SDT_INLINE const int32_t *sdt_fast_path_start(const sdt_fast_path *path, uint32_t mode) {
    return path->cells + (size_t)path->scanner->starts[mode] * path->row_width;
}

SDT_INLINE const uint8_t *sdt_skip_self_loop(const sdt_self_loop *loop, const uint8_t *at) {
#ifdef SDT_SSE2
    for (;; at += SDT_BLOCK) {
        __m128i block = _mm_loadu_si128((const void *)at), inside = _mm_setzero_si128();
        SDT_UNROLL
        for (int range = 0; range < SDT_LOOP_RANGES; range++) {
            __m128i moved = _mm_add_epi8(block, _mm_loadu_si128((const void *)loop->bias[range]));
            inside = _mm_or_si128(inside, _mm_cmpgt_epi8(moved, _mm_loadu_si128((const void *)loop->floor[range])));
        }
        unsigned outside = (unsigned)_mm_movemask_epi8(inside) ^ 0xFFFF;
        if (outside) return at + __builtin_ctz(outside);
    }
#else
    (void)loop;
    return at;
#endif
}

/* Skips one or more bytes that equal *at, such as the spaces of a margin. */
SDT_INLINE const uint8_t *sdt_skip_repeats(const uint8_t *at) {
#ifdef SDT_SSE2
    __m128i blank = _mm_set1_epi8((char)*at);
    for (;; at += SDT_BLOCK) {
        __m128i block = _mm_loadu_si128((const void *)at);
        unsigned others = (unsigned)_mm_movemask_epi8(_mm_cmpeq_epi8(block, blank)) ^ 0xFFFF;
        if (others) return at + __builtin_ctz(others);
    }
#else
    return at + 1;
#endif
}

/* The first cell of a token where it depends on the previous character; negative if the careful path has to decide. */
SDT_INLINE int32_t sdt_fast_path_look_behind(const sdt_fast_path *path, const sdt_window *window, const int32_t *row,
                                             const uint8_t *at) {
    if (!path->looks || at == window->data) return SDT_FAST_CAREFUL;
    int32_t look = path->looks[(row - path->cells) + path->columns[*at]];
    return look ? path->cells[look + path->columns[at[-1]]] : SDT_FAST_CAREFUL;
}

/* Scans the token at *start in an open window, from a mode's first row, and moves *start past any skipped white space.
 * Gives the terminal and sets *stop, or gives a negative number if the careful path has to decide. */
SDT_INLINE int32_t sdt_fast_path_scan(const sdt_fast_path *path, const sdt_window *window, const int32_t *first_row,
                                      const uint8_t **start, const uint8_t **stop) {
    const uint8_t *at = *start;
    const int32_t *row = first_row;
    int32_t cell = row[path->columns[*at]];
    if (cell == SDT_FAST_SKIP) {
        while (SDT_UNLIKELY((cell = row[path->columns[*++at]]) == SDT_FAST_SKIP)) at = sdt_skip_repeats(at) - 1;
        *start = at;
    }
    if (SDT_UNLIKELY(cell == SDT_FAST_CAREFUL) && (cell = sdt_fast_path_look_behind(path, window, row, at)) < 0)
        return -1;
    for (;;) {
        if (SDT_UNLIKELY(cell < 0)) {
            size_t width;
            if (cell != SDT_FAST_WIDE || *at == SDT_SENTINEL) return -1;
            cell = row[sdt_scanner_class(path->scanner, at, &width)];
            if (cell < 0) break;
            at += width - 1;
        }
        at++;
        row = path->cells + (cell & ~SDT_FAST_LOOPS);
        if (cell & SDT_FAST_LOOPS) at = sdt_skip_self_loop(&path->loops[row[path->row_width - 1]], at);
        cell = row[path->columns[*at]];
        if ((uint32_t)cell > (uint32_t)SDT_FAST_WIDE) break; /* any negative cell but SDT_FAST_WIDE */
    }
    *stop = at;
    return SDT_FAST_TOKEN - cell;
}

/* ---- Batches ----
 *
 * Mispredicted branches are most of the cost of a short token, so a batch is scanned with no branch on the text. The
 * parser's states are not known yet, so every terminal is a candidate (mode 0). If the parser can take the winner, it
 * is also the winner among the parser's own candidates; if not, the rest of the batch is dropped. */

enum { SDT_BATCH_SIZE = 1024 }; /* bytes */

typedef struct {
    uint32_t start; /* from the start of the batch */
    uint32_t end;   /* the token's stop, plus SDT_BATCH_SIZE times its terminal, so that one store writes both */
} sdt_batch_token;

/* One move of the batch DFA. Where a token ends, the same move also starts the next token. */
typedef struct sdt_batch_cell {
    const struct sdt_batch_cell *next; /* the next state's row */
    uint32_t terminal;                 /* of the token that ends before the character, times SDT_BATCH_SIZE */
    uint8_t ends_token;                /* 1 if such a token ends here and is not ignored */
    uint8_t is_within;                 /* 0 if the character may be the first of a token */
} sdt_batch_cell;

typedef struct {
    sdt_batch_cell *cells; /* NULL if the table would be too large to pay; row 0 is the dead state */
    const sdt_batch_cell *first_row;
    uint32_t columns[256]; /* for each input byte, its cell's offset within a row, in bytes */
} sdt_batcher;

/* Cannot fail: if memory runs out, `cells` stays NULL and there are no batches. */
SDT_API void sdt_batcher_open(sdt_batcher *batcher, const sdt_fast_path *path, const uint8_t *roles);
SDT_API void sdt_batcher_close(sdt_batcher *batcher);

typedef struct {
    sdt_batch_token tokens[SDT_BATCH_SIZE + 1];
    size_t count, bytes_read;
} sdt_batch;

/* Scans up to SDT_BATCH_SIZE bytes of an open window. Stops at a non-ASCII byte, or where the careful path is
 * needed. */
SDT_API void sdt_batcher_scan(const sdt_batcher *batcher, const uint8_t *at, sdt_batch *batch);

#endif
