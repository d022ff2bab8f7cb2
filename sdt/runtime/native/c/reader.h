/* Cuts the input into tokens that the parser can take, with the off-side rule. See runtime/reader.py. */
#ifndef SDT_READER_H
#define SDT_READER_H

#include "lr_parser.h"

/* A NEWLINE that waits for the next token. There is none if `stop` is 0. */
typedef struct {
    uint64_t start, stop;
    int64_t width; /* of the next line's indentation, or SDT_NONE */
} sdt_held;

typedef struct {
    sdt_parser parser;
    uint64_t position;
    sdt_bytes levels; /* as int64_t: the base level, then the widths of the open blocks, innermost last */
    sdt_held held;
    int64_t owed; /* one INDENT if positive, else that many DEDENTs */

    /* The rest is private. */
    uint64_t first_line; /* where the first token's logical line starts */
    /* The comments within the held NEWLINE have not been noted. They matter only if another NEWLINE replaces it. */
    bool is_held_unsearched;
    const sdt_window *window;
    sdt_window aside;
    sdt_scan scan, aside_scan;
    sdt_bytes matches, aside_matches;
} sdt_reader;

/* A reader must not be moved. It has no state until it is begun or copied to. `driver` may be NULL. */
SDT_API void sdt_reader_init(sdt_reader *reader, const sdt_tables *tables, sdt_control *control, sdt_driver *driver);
SDT_API void sdt_reader_free(sdt_reader *reader);
SDT_API void sdt_reader_begin(sdt_reader *reader);

/* Whether the first line's margin is still to be measured, so that the text before it is needed. */
SDT_INLINE bool sdt_reader_awaits_base_level(const sdt_reader *reader) {
    return !reader->parser.last_end && reader->parser.tables->newline != SDT_NONE;
}

/* Makes `copy`, which has no driver, stand where `reader` does. */
SDT_API void sdt_reader_copy(sdt_reader *copy, const sdt_reader *reader);

/* Reads as far as the input up to `stop` allows. One past its end is a line end. */
SDT_API sdt_status sdt_reader_read(sdt_reader *reader, sdt_input *input, uint64_t stop, bool final);

#endif
