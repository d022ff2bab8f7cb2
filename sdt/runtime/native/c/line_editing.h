/* Edits to whole lines of the output, for specs with both `%indent` and `%preserve`. runtime/driver/line_editing.py is
 * the definition.
 *
 * Outside brackets a line end finishes a statement, so a kept comment cannot stay where it lands: it is hoisted to a
 * line of its own, above the logical line. And a line's margin is part of the NEWLINE before it, so a rule cannot
 * remove its own lines. Both edits depend on the output around the rule. So the buffer holds cues, markers that the
 * editor follows while the output is rendered.
 */
#ifndef SDT_LINE_EDITING_H
#define SDT_LINE_EDITING_H

#include "buffer.h"
#include "input_text.h"
#include "trivia.h"

#define SDT_NO_LINE SIZE_MAX

/* Follows the cues of one text. To make one at the start of a line, set the first three fields and zero the rest. */
typedef struct {
    const sdt_input_text *input;
    const sdt_trivia_index *trivia;
    sdt_bytes *segments; /* the source map, or NULL; its offsets count from the start of the output */
    size_t line_start;   /* of the logical line, from which on the output may change; SDT_NO_LINE before the first */
    sdt_bytes unplaced;  /* as sdt_stretch, the comments of arguments' first lines, which the caller must hoist */

    /* The rest is private. */
    sdt_bytes comments, comment_texts, comment_lengths; /* to be hoisted when the logical line ends */
    sdt_bytes line, line_segments; /* the logical line, while it is cut from the output */
    uint64_t depth; /* of the brackets that are open in the output */
    bool may_be_enclosed; /* the text is an argument, and brackets may enclose the call, so its trivia stays put */
} sdt_line_editor;

SDT_API void sdt_editor_free(sdt_line_editor *editor);

/* Starts on the text of a function's argument, which begins within a line. */
SDT_API void sdt_editor_restart(sdt_line_editor *editor);

/* Follows a cue without text. Here and below, hoisting stops once the output is longer than `limit`. */
SDT_API void sdt_editor_follow_cue(sdt_line_editor *editor, int kind, sdt_bytes *output, uint64_t limit);

/* Follows a cue that holds `text`, the input at `origin`. Gives what to write: that text, a space or nothing. */
SDT_API sdt_span sdt_editor_follow_text_cue(sdt_line_editor *editor, int kind, sdt_origin origin, sdt_span text,
                                            sdt_bytes *output, uint64_t limit);

/* Puts the waiting comments above the logical line, each with its margin. */
SDT_API void sdt_editor_hoist(sdt_line_editor *editor, sdt_bytes *output, uint64_t limit);

/* Moves the output that can no longer change to `released`. */
SDT_API void sdt_editor_release(sdt_line_editor *editor, sdt_bytes *output, sdt_bytes *released, bool is_last);

/* If the input from `start` to `stop` is whole lines, or a statement that ends a line, gives the kind of cue that
 * removes it, and sets *rest to the start of what stays. Otherwise gives SDT_NONE. */
SDT_API int sdt_removal_cue(const sdt_input_text *input, const sdt_trivia_index *trivia, uint64_t start, uint64_t stop,
                            bool is_statement, uint64_t *rest);

#endif
