/* The reader feeds the parser: at each position it offers the scanner's matches, best first, until one fits. It also
 * applies the off-side rule, which makes INDENT and DEDENT tokens. runtime/reader.py is the definition.
 */
#ifndef SDT_READER_H
#define SDT_READER_H

#include "lr_parser.h"

/* A NEWLINE that is held back until the next token, so that blank lines make one NEWLINE. None if `stop` is 0. */
typedef struct {
    uint64_t start, stop;
    int64_t width; /* of the next line's indentation, or SDT_NONE */
} sdt_held_newline;

typedef struct {
    sdt_parser parser;
    uint64_t position;
    sdt_bytes levels; /* as int64_t: the base level, then the widths of the open blocks, innermost last */
    sdt_held_newline held;
    int64_t pending_indents; /* still to be given to the parser: one INDENT if 1, or n DEDENTs if -n */

    /* The rest is private. */
    uint64_t first_line; /* where the first token's logical line starts */
    /* The held NEWLINE is yet to be searched for comments, which matter only if a NEWLINE or a comment follows. */
    bool is_held_unsearched;
    const sdt_window *window;
    sdt_window newline_text; /* the text of a NEWLINE, while `comment_scan` searches it */
    sdt_scan scan, comment_scan;
    sdt_bytes matches, comment_matches;
} sdt_reader;

/* A token from the host's own lexer, whose text has been laid out in the input. */
typedef struct {
    uint64_t start;
    uint32_t length, terminal;
} sdt_host_token;

/* A reader must be all zeros before, and must not be moved in memory afterwards. It has no stack until it is begun or
 * copied to. `driver` may be NULL. */
SDT_API void sdt_reader_init(sdt_reader *reader, const sdt_tables *tables, sdt_control *control, sdt_driver *driver);
SDT_API void sdt_reader_free(sdt_reader *reader);
SDT_API void sdt_reader_begin(sdt_reader *reader);

/* Whether the base level, the width of the first line's margin, is still to be measured. Until then no text may be
 * forgotten. */
SDT_INLINE bool sdt_reader_awaits_base_level(const sdt_reader *reader) {
    return !reader->parser.last_end && reader->parser.tables->newline != SDT_NONE;
}

/* Gives `copy`, a reader without a driver, the stack and the position of `reader`. */
SDT_API void sdt_reader_copy(sdt_reader *copy, const sdt_reader *reader);

/* Reads as far as the input up to `stop` allows. A `stop` one past the input's end supplies a line end. */
SDT_API sdt_status sdt_reader_read(sdt_reader *reader, sdt_input_text *input, uint64_t stop, bool final);

/* Takes `tokens`, an array of sdt_host_token that ends with SDT_END. It scans nothing, and holds no NEWLINE back. */
SDT_API sdt_status sdt_reader_take_tokens(sdt_reader *reader, sdt_input_text *input, const sdt_bytes *tokens);

#endif
