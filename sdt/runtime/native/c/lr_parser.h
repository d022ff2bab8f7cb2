/* The LR parser, fused into one loop with the scanner's fast path and the driver. runtime/lr_parser.py is the twin. */
#ifndef SDT_LR_PARSER_H
#define SDT_LR_PARSER_H

#include "vinar.h"

enum { SDT_END = 0 }; /* the terminal for the end of the input */

/* A parser without a driver only recognises, and a token that it refuses changes nothing. With a driver, a token that
 * is not SDT_ROLE_CHECKED may cause reductions before it is refused. That is harmless: such a token has no token
 * conflict, so no other could be tried in its place. */
typedef struct {
    const sdt_tables *tables;
    sdt_control *control;
    sdt_driver *driver;
    sdt_bytes marks;      /* the stack, as sdt_mark */
    uint64_t last_end;    /* the offset after the last token; 0 until there is one */
    uint64_t nesting;     /* the number of open brackets, within which the off-side rule is suspended */
    bool follows_comment; /* a kept comment has been noted since the last token */
    uint64_t bound;       /* without a driver: the offset at which reading stops */

    /* The rest is private. */
    sdt_bytes trial;      /* the states that sdt_parser_fits has pushed */
    sdt_bytes chains;     /* the cache of chains of unit reductions */
    uint64_t next_batch;  /* the offset before which tokens are scanned one at a time */
    int64_t batch_credit; /* what batches have gained lately, less what they have cost */
} sdt_parser;

/* Whether the terminal can continue the input read so far. */
SDT_API bool sdt_parser_fits(sdt_parser *parser, uint32_t terminal);

/* Makes the reductions and the shift for a token; false if it does not fit. A token without text, such as INDENT,
 * stands at the start of the next token. */
SDT_API bool sdt_parser_take(sdt_parser *parser, const sdt_window *window, uint32_t terminal, uint64_t start,
                             uint64_t stop);

/* The hot loop: takes tokens from `position` for as long as the fast path gives one that fits and is neither a NEWLINE
 * nor a kept comment. Gives the position reached. */
SDT_API uint64_t sdt_parser_take_plain_tokens(sdt_parser *parser, const sdt_window *window, uint64_t position);

#endif
