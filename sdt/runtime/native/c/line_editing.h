/* Hoisting kept comments and removing lines, under `%indent` and `%preserve`. runtime/driver/line_editing.py defines it. */
#ifndef SDT_LINE_EDITING_H
#define SDT_LINE_EDITING_H

#include "buffer.h"
#include "input_text.h"
#include "trivia.h"

#define SDT_NO_LINE SIZE_MAX

/* Follows the cues of one text. All zeros but for the first three fields is a new one, at the start of a line. */
typedef struct {
    const sdt_input *input;
    const sdt_trivia *trivia;
    sdt_bytes *segments; /* NULL unless it maps; they count from the start of the output */
    size_t line_start;  /* of the logical line: from here on the output may change. SDT_NO_LINE before the first. */
    sdt_bytes unplaced; /* as stretches, the comments of arguments' first lines, which the caller must hoist */

    /* The rest is private. */
    sdt_bytes comments, comment_texts, comment_lengths; /* those that wait for the end of the logical line */
    sdt_bytes line, line_segments;
    uint64_t depth;
    bool may_be_enclosed; /* an argument, by brackets around the call, so its gaps stay where they are */
} sdt_line_editor;

SDT_API void sdt_lines_free(sdt_line_editor *editor);

/* Makes the next cue the first of an argument, which starts within a line. */
SDT_API void sdt_lines_restart(sdt_line_editor *editor);

/* For a cue without text. Hoisting stops once the output is longer than `room`. */
SDT_API void sdt_lines_follow(sdt_line_editor *editor, int kind, sdt_bytes *output, uint64_t room);

/* For a cue with `text`, which is the input at `origin`. Gives what to write: that, or else a blank or nothing. */
SDT_API sdt_span sdt_lines_choose(sdt_line_editor *editor, int kind, sdt_origin origin, sdt_span text,
                                  sdt_bytes *output, uint64_t room);

/* Puts the waiting comments above the logical line, each with its margin. */
SDT_API void sdt_lines_hoist(sdt_line_editor *editor, sdt_bytes *output, uint64_t room);

/* Moves the output that can no longer change to `released`. */
SDT_API void sdt_lines_release(sdt_line_editor *editor, sdt_bytes *output, sdt_bytes *released, bool is_last);

/* If the input from `start` to `stop` is whole lines, or a statement that ends a line, gives the kind of cue that
 * removes it, and sets *rest to the start of what stays. Otherwise gives SDT_NONE. */
SDT_API int sdt_lines_removal(const sdt_input *input, const sdt_trivia *trivia, uint64_t start, uint64_t stop,
                              bool is_statement, uint64_t *rest);

#endif
