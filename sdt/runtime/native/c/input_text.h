/* The scanner's input: valid UTF-8 with plain line ends, sliding forward. runtime/input_text.py defines it. */
#ifndef SDT_INPUT_TEXT_H
#define SDT_INPUT_TEXT_H

#include "support.h"

enum { SDT_SENTINEL = 0xFF }; /* follows an open window, so that the scanner need not look for its end */

typedef struct {
    uint64_t offset, line, column;
} sdt_place;

typedef struct {
    sdt_control *control;
    bool keeps_line_ends, preserves;
    sdt_bytes data;
    sdt_place base;      /* of data[0] */
    uint64_t end;        /* of the whole characters */
    uint64_t copied_end; /* copies stop here, before a supplied line end that `%preserve` does not write */
    uint64_t bytes_read;
    bool is_broken; /* the bytes at `end` are not UTF-8 */
    bool holds_cr, has_odd_ends;
    uint8_t first_line_end; /* under `%preserve`: an SDT_ODD_ code, or 0 until there is one */
    sdt_bytes odd_ends;     /* for each line end unlike the first, two 64-bit words: offset and code */
    uint64_t counted, counted_line;
    uint8_t *sentinel, hidden;
} sdt_input;

/* Whether a byte can be part of a margin. */
SDT_INLINE bool sdt_is_blank(uint8_t byte) { return byte == ' ' || byte == '\t' || byte == '\f'; }

SDT_API void sdt_input_init(sdt_input *input, sdt_control *control, bool keeps_line_ends, bool preserves);
SDT_API void sdt_input_free(sdt_input *input);
SDT_API void sdt_input_append(sdt_input *input, sdt_span chunk, bool final);
SDT_API void sdt_input_supply_line_end(sdt_input *input);

/* The text up to `stop`, until the window is closed. One past the end is a line end. */
SDT_API sdt_window sdt_input_open_window(sdt_input *input, uint64_t stop, bool final);
SDT_API void sdt_input_close_window(sdt_input *input);

/* Appends the text for output: under `%preserve` with its odd line ends marked, and without a supplied one. */
SDT_API void sdt_input_copy(const sdt_input *input, uint64_t start, uint64_t stop, sdt_bytes *to);

/* The offset, not below `floor`, at which the final run of line ends starts. */
SDT_API uint64_t sdt_input_content_end(const sdt_input *input, uint64_t floor);

/* The start of the character at an offset, within the text that is held. */
SDT_API uint64_t sdt_input_character_start(const sdt_input *input, uint64_t offset);

/* The offset after the first line end from `start` to `stop`, or 0. */
SDT_API uint64_t sdt_input_next_line(const sdt_input *input, uint64_t start, uint64_t stop);

/* Whether an offset's line has only blanks before it; if so, *line_start is where they start. */
SDT_API bool sdt_input_margin_start(const sdt_input *input, uint64_t offset, uint64_t *line_start);

/* Quick when each offset is near the last. */
SDT_API uint64_t sdt_input_line_at(sdt_input *input, uint64_t offset);

/* The place of an offset, counted from an earlier one that is still held. */
SDT_API sdt_place sdt_input_locate(const sdt_input *input, sdt_place from, uint64_t offset);

/* Forgets the text before a place. */
SDT_API void sdt_input_discard(sdt_input *input, sdt_place place);

#endif
