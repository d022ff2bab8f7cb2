/* Cutting many short tokens ahead of the parser, with no branch that depends on the text.
 *
 * Mispredicted branches are most of the cost of a short token. A batch is cut with every terminal as a candidate. That
 * winner is also the winner among the parser's candidates whenever the parser takes it.
 */
#ifndef SDT_BATCH_H
#define SDT_BATCH_H

#include "fast_path.h"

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
