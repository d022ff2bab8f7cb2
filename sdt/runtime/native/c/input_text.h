/* The input as the scanner sees it: valid UTF-8 with LF line ends, of which only a sliding part is held.
 * runtime/input_text.py is the definition.
 *
 * An offset counts the bytes of that text from the start of the input. Under `%preserve`, an odd line end is one unlike
 * the input's first, such as a lone LF in a CRLF file; each is recorded so that the output can restore it.
 */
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
    uint64_t end;        /* the offset after the last whole character */
    uint64_t copied_end; /* copies stop here, before a supplied line end, which `%preserve` must not write */
    uint64_t bytes_read;
    bool is_broken; /* the bytes at `end` are not UTF-8 */
    bool holds_cr;  /* the last chunk ended in a CR, which may be half of a CRLF */
    bool has_odd_ends;
    uint8_t first_line_end; /* under `%preserve`: an SDT_ODD_ code, or 0 until there is one */
    sdt_bytes odd_ends; /* for each odd line end, two 64-bit words: its offset and its SDT_ODD_ code */
    sdt_bytes remembered; /* as sdt_place, in order: those in the forgotten text at which an error may yet be placed */
    size_t most_remembered;
    uint64_t counted, counted_line; /* the offset last given to sdt_input_line_at, and its line */
    uint8_t *sentinel, hidden; /* while a window is open: where SDT_SENTINEL stands, and the byte that it replaced */
} sdt_input_text;

/* Whether a byte can be part of a margin, the white space that starts a line. */
SDT_INLINE bool sdt_is_blank(uint8_t byte) { return byte == ' ' || byte == '\t' || byte == '\f'; }

SDT_API void sdt_input_init(sdt_input_text *input, sdt_control *control, bool keeps_line_ends, bool preserves);
SDT_API void sdt_input_free(sdt_input_text *input);
SDT_API void sdt_input_append(sdt_input_text *input, sdt_span chunk, bool final);

/* Adds the final line end that the grammar needs and the input lacks. */
SDT_API void sdt_input_supply_line_end(sdt_input_text *input);

/* Gives the text up to `stop`, followed by SDT_SENTINEL until the window is closed. A `stop` of `end` + 1 adds a line
 * end to the window only. */
SDT_API sdt_window sdt_input_open_window(sdt_input_text *input, uint64_t stop, bool final);
SDT_API void sdt_input_close_window(sdt_input_text *input);

/* Copies a stretch to `to`. Under `%preserve`, odd line ends become their SDT_ODD_ codes, and a supplied line end is
 * left out. */
SDT_API void sdt_input_copy(const sdt_input_text *input, uint64_t start, uint64_t stop, sdt_bytes *to);

/* The offset, not below `floor`, at which the final run of line ends starts. */
SDT_API uint64_t sdt_input_content_end(const sdt_input_text *input, uint64_t floor);

/* The start of the character at an offset, within the text that is held. */
SDT_API uint64_t sdt_input_character_start(const sdt_input_text *input, uint64_t offset);

/* The offset after the first line end from `start` to `stop`, or 0. */
SDT_API uint64_t sdt_input_next_line(const sdt_input_text *input, uint64_t start, uint64_t stop);

/* Whether only blanks stand before an offset on its line; if so, *line_start is where they start. */
SDT_API bool sdt_input_start_of_margin(const sdt_input_text *input, uint64_t offset, uint64_t *line_start);

/* The line number at an offset. Counts from the offset of the previous call, so it is quick when the two are near. */
SDT_API uint64_t sdt_input_line_at(sdt_input_text *input, uint64_t offset);

/* The line and column of an offset, counted from an earlier place whose text is still held. */
SDT_API sdt_place sdt_input_locate(const sdt_input_text *input, sdt_place from, uint64_t offset);

/* Whether so many places are remembered that those no longer in use are to be dropped. */
SDT_INLINE bool sdt_input_prunes(const sdt_input_text *input) {
    return SDT_COUNT(sdt_place, &input->remembered) > input->most_remembered;
}

/* Remembers the places of those of these offsets that lie in the held text before `stop`. If sdt_input_prunes, they
 * must be all the offsets in use, and any other place is dropped. It reorders them. */
SDT_API void sdt_input_remember(sdt_input_text *input, uint64_t *offsets, size_t count, uint64_t stop);

/* The line and column of an offset that is held or remembered; both are 0 for any other. */
SDT_API sdt_place sdt_input_recall(const sdt_input_text *input, uint64_t offset);

/* Forgets the text before a place. */
SDT_API void sdt_input_discard(sdt_input_text *input, sdt_place place);

#endif
