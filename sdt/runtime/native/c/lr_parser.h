/* The LR parser, in one loop with the lexer and the driver. */
#ifndef SDT_LR_PARSER_H
#define SDT_LR_PARSER_H

#include "vinar.h"

enum { SDT_END = 0 }; /* the terminal for the end of the input */

/* Without a driver it only recognises, and a token that it refuses changes nothing. With one, a token that is not
 * SDT_ROLE_CHECKED may cause reductions before it is refused; no other token could then stand in its place. */
typedef struct {
    const sdt_tables *tables;
    sdt_control *control;
    sdt_driver *driver;
    sdt_bytes marks;
    uint64_t last_end; /* of the last token; 0 until there is one */
    uint64_t nesting;  /* of the off-side rule's brackets */
    bool follows_comment; /* a kept comment has been noted since the last token */
    uint64_t bound;    /* without a driver, reading stops once it has got this far */

    /* The rest is private. */
    sdt_bytes trial, chains;
    uint64_t next_batch; /* the offset before which tokens are cut one at a time */
    int64_t batch_credit;
} sdt_parser;

/* Whether the terminal can continue the input read so far. */
SDT_API bool sdt_parser_fits(sdt_parser *parser, uint32_t terminal);

/* Takes a token if it fits. One without text stands at the start of the next. */
SDT_API bool sdt_parser_take(sdt_parser *parser, const sdt_window *window, uint32_t terminal, uint64_t start,
                             uint64_t stop);

/* Takes tokens from `position` for as long as the lexer's first choice fits and is no NEWLINE or kept comment.
 * Gives the position reached. */
SDT_API uint64_t sdt_parser_take_plain_tokens(sdt_parser *parser, const sdt_window *window, uint64_t position);

#endif
