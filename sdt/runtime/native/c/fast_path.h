/* The scanner's fast table, laid out for the translation loop, and the walk over it. */
#ifndef SDT_FAST_PATH_H
#define SDT_FAST_PATH_H

#include "input_text.h"
#include "scanner.h"

/* A cell is the offset of the next state's row, or one of scanner.h's negative cells, or this. */
#define SDT_LEXER_WIDE INT32_MIN /* a byte past ASCII, or the sentinel */

/* Rows start at even offsets. An odd cell leads to a state that loops, whose run can be crossed a block at a time. */
enum { SDT_LEXER_RUNS = 1, SDT_RUN_RANGES = 4, SDT_MOST_RUNS = 32 };

/* A byte is in the run if, for some range, adding `bias` takes it above `floor` as a signed byte. */
typedef struct {
    int8_t bias[SDT_RUN_RANGES][SDT_BLOCK], floor[SDT_RUN_RANGES][SDT_BLOCK];
} sdt_run;

typedef struct {
    const sdt_scanner *scanner;
    int32_t *cells; /* each row: a cell for each class, the wide cell, the number of its run */
    int32_t *looks; /* beside each cell: the offset of its row by the previous character, or 0; NULL if all are 0 */
    uint32_t row_width;
    uint32_t columns[256];
    sdt_run runs[SDT_MOST_RUNS];
} sdt_lexer;

/* False if memory runs out. The scanner must outlive the lexer. */
SDT_API bool sdt_lexer_open(sdt_lexer *lexer, const sdt_scanner *scanner);
SDT_API void sdt_lexer_close(sdt_lexer *lexer);

SDT_INLINE const int32_t *sdt_lexer_start(const sdt_lexer *lexer, uint32_t mode) {
    return lexer->cells + (size_t)lexer->scanner->starts[mode] * lexer->row_width;
}

SDT_INLINE const uint8_t *sdt_lexer_cross_run(const sdt_run *run, const uint8_t *at) {
#ifdef SDT_SSE2
    for (;; at += SDT_BLOCK) {
        __m128i block = _mm_loadu_si128((const void *)at), inside = _mm_setzero_si128();
        SDT_UNROLL
        for (int range = 0; range < SDT_RUN_RANGES; range++) {
            __m128i moved = _mm_add_epi8(block, _mm_loadu_si128((const void *)run->bias[range]));
            inside = _mm_or_si128(inside, _mm_cmpgt_epi8(moved, _mm_loadu_si128((const void *)run->floor[range])));
        }
        unsigned outside = (unsigned)_mm_movemask_epi8(inside) ^ 0xFFFF;
        if (outside) return at + __builtin_ctz(outside);
    }
#else
    (void)run;
    return at;
#endif
}

/* Past the bytes that repeat the one at `at`, as those of a margin do. */
SDT_INLINE const uint8_t *sdt_lexer_cross_margin(const uint8_t *at) {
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

/* The first cell of a token, by the character before it; negative if the careful path has to decide. */
SDT_INLINE int32_t sdt_lexer_look_behind(const sdt_lexer *lexer, const sdt_window *window, const int32_t *row,
                                         const uint8_t *at) {
    if (!lexer->looks || at == window->data) return SDT_FAST_CAREFUL;
    int32_t look = lexer->looks[(row - lexer->cells) + lexer->columns[*at]];
    return look ? lexer->cells[look + lexer->columns[at[-1]]] : SDT_FAST_CAREFUL;
}

/* Cuts the next token of an open window, from a mode's first row. Plain white space before it moves *start.
 * Gives its terminal and sets *stop, or gives a negative number if the careful path has to decide. */
SDT_INLINE int32_t sdt_lexer_cut(const sdt_lexer *lexer, const sdt_window *window, const int32_t *first_row,
                                 const uint8_t **start, const uint8_t **stop) {
    const uint8_t *at = *start;
    const int32_t *row = first_row;
    int32_t cell = row[lexer->columns[*at]];
    if (cell == SDT_FAST_SKIP) {
        while (SDT_RARELY((cell = row[lexer->columns[*++at]]) == SDT_FAST_SKIP)) at = sdt_lexer_cross_margin(at) - 1;
        *start = at;
    }
    if (SDT_RARELY(cell == SDT_FAST_CAREFUL) && (cell = sdt_lexer_look_behind(lexer, window, row, at)) < 0) return -1;
    for (;;) {
        if (SDT_RARELY(cell < 0)) {
            size_t width;
            if (cell != SDT_LEXER_WIDE || *at == SDT_SENTINEL) return -1;
            cell = row[sdt_scanner_class(lexer->scanner, at, &width)];
            if (cell < 0) break;
            at += width - 1;
        }
        at++;
        row = lexer->cells + (cell & ~SDT_LEXER_RUNS);
        if (cell & SDT_LEXER_RUNS) at = sdt_lexer_cross_run(&lexer->runs[row[lexer->row_width - 1]], at);
        cell = row[lexer->columns[*at]];
        if ((uint32_t)cell > (uint32_t)SDT_LEXER_WIDE) break;
    }
    *stop = at;
    return SDT_FAST_TOKEN - cell;
}

/* Cutting many short tokens ahead of the parser, with no branch that depends on the text.
 *
 * Mispredicted branches are most of the cost of a short token. A batch is cut with every terminal as a candidate. That
 * winner is also the winner among the parser's candidates whenever the parser takes it.
 */

enum { SDT_BATCH_SIZE = 1024 }; /* bytes */

typedef struct {
    uint32_t start; /* from the start of the batch */
    uint32_t end;   /* its stop, plus SDT_BATCH_SIZE times its terminal */
} sdt_cut;

/* What a character does in a state. */
typedef struct sdt_batch_cell {
    const struct sdt_batch_cell *next;
    uint32_t terminal;  /* of the token that ends before it, times SDT_BATCH_SIZE */
    uint8_t ends_token; /* one that is not ignored */
    uint8_t is_within;  /* 0 if a token may start with it */
} sdt_batch_cell;

typedef struct {
    sdt_batch_cell *cells; /* NULL where a table would be too large to pay; its first row is a dead end */
    const sdt_batch_cell *first_row;
    uint32_t columns[256]; /* in bytes */
} sdt_batcher;

/* Cannot fail: without memory there is no table. */
SDT_API void sdt_batcher_open(sdt_batcher *batcher, const sdt_lexer *lexer, const uint8_t *roles);
SDT_API void sdt_batcher_close(sdt_batcher *batcher);

typedef struct {
    sdt_cut cuts[SDT_BATCH_SIZE + 1];
    size_t count, bytes_read;
} sdt_batch;

/* Cuts tokens from an open window, up to the first that needs more care. */
SDT_API void sdt_batcher_cut(const sdt_batcher *batcher, const uint8_t *at, sdt_batch *batch);

#endif
