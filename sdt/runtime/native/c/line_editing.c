#include "line_editing.h"

SDT_API void sdt_editor_free(sdt_line_editor *editor) {
    sdt_bytes_free(&editor->unplaced);
    sdt_bytes_free(&editor->comments);
    sdt_bytes_free(&editor->comment_texts);
    sdt_bytes_free(&editor->comment_lengths);
    sdt_bytes_free(&editor->line);
    sdt_bytes_free(&editor->line_segments);
}

SDT_API void sdt_editor_restart(sdt_line_editor *editor) {
    editor->line_start = SDT_NO_LINE;
    editor->depth = 0;
    editor->may_be_enclosed = true;
}

/* ---- Finding whole lines in the input ---- */

/* The offset after a line break's first line end that is not inside a kept comment, or 0. */
static uint64_t editor_after_first_line_end(const sdt_input_text *input, const sdt_trivia_index *trivia,
                                            sdt_stretch line_break) {
    sdt_stretches comments = sdt_stretches_within(&trivia->comments, line_break.start, line_break.stop);
    uint64_t start = line_break.start;
    for (size_t i = 0; i < comments.count && !sdt_input_next_line(input, start, comments.at[i].start); i++)
        start = comments.at[i].stop - 1;
    return sdt_input_next_line(input, start, line_break.stop);
}

SDT_API int sdt_removal_cue(const sdt_input_text *input, const sdt_trivia_index *trivia, uint64_t start, uint64_t stop,
                            bool is_statement, uint64_t *rest) {
    sdt_stretches breaks = sdt_stretches_within(&trivia->line_breaks, start + 1, stop);
    if (!breaks.count || breaks.at[breaks.count - 1].stop != stop) return SDT_NONE;
    sdt_stretch line_break = breaks.at[breaks.count - 1];
    *rest = editor_after_first_line_end(input, trivia, line_break);
    if (!*rest && stop != input->end) return SDT_NONE;
    if (!*rest) *rest = stop;
    uint64_t line_start;
    if (!sdt_input_start_of_margin(input, start, &line_start)) {
        *rest = line_break.start;
        return is_statement ? SDT_CUE_LINE_BREAK : SDT_NONE;
    }
    return line_start == start ? SDT_CUE_REMOVAL : SDT_CUE_INDENTED_REMOVAL;
}

/* ---- Editing the output ---- */

/* Where the last line starts if it has only blanks, and else SDT_NO_LINE. */
static size_t editor_start_of_blank_line(const uint8_t *text, size_t length) {
    while (length && sdt_is_blank(text[length - 1])) length--;
    return !length || sdt_is_line_end(text[length - 1]) ? length : SDT_NO_LINE;
}

static size_t editor_margin_start(const sdt_line_editor *editor, const sdt_bytes *output) {
    size_t start = editor_start_of_blank_line(output->at, output->length);
    return start == 0 && editor->line_start != 0 ? SDT_NO_LINE : start;
}

/* Moves the output from the start of a line to `line`, and its segments to `line_segments`. */
static void editor_cut(sdt_line_editor *editor, sdt_bytes *output, size_t line_start) {
    sdt_control *control = editor->input->control;
    sdt_bytes *segments = editor->segments;
    editor->line.length = editor->line_segments.length = 0;
    if (line_start >= output->length) return;
    sdt_bytes_append(control, &editor->line, output->at + line_start, output->length - line_start);
    output->length = line_start;
    while (segments && segments->length && SDT_LAST(sdt_segment, segments).output_start >= line_start)
        *SDT_PUSH(control, sdt_segment, &editor->line_segments) = SDT_POP(sdt_segment, segments);
}

static void editor_put_comment(sdt_line_editor *editor, sdt_bytes *output, sdt_stretch comment, sdt_span text) {
    sdt_control *control = editor->input->control;
    sdt_origin origin = {comment.start, comment.start + text.length, true};
    sdt_segment segment = sdt_segment_of(output->length, text.length, origin, true);
    if (editor->segments) *SDT_PUSH(control, sdt_segment, editor->segments) = segment;
    sdt_bytes_append(control, output, text.at, text.length);
    if (!sdt_is_line_end(text.at[text.length - 1])) sdt_bytes_put(control, output, '\n');
}

SDT_API void sdt_editor_hoist(sdt_line_editor *editor, sdt_bytes *output, uint64_t limit) {
    sdt_control *control = editor->input->control;
    if (!editor->comments.length || editor->line_start > output->length) return;
    editor_cut(editor, output, editor->line_start);
    size_t margin = 0;
    while (margin < editor->line.length && sdt_is_blank(editor->line.at[margin])) margin++;
    sdt_span text = {editor->comment_texts.at, 0};
    for (size_t i = 0; i < SDT_COUNT(sdt_stretch, &editor->comments) && output->length <= limit; i++) {
        text.at += text.length;
        text.length = SDT_ARRAY(size_t, &editor->comment_lengths)[i];
        sdt_bytes_append(control, output, editor->line.at, margin);
        editor_put_comment(editor, output, SDT_ARRAY(sdt_stretch, &editor->comments)[i], text);
    }
    uint32_t shift = (uint32_t)(output->length - editor->line_start);
    editor->line_start = output->length;
    sdt_bytes_append(control, output, editor->line.at, editor->line.length);
    while (editor->line_segments.length) {
        sdt_segment segment = SDT_POP(sdt_segment, &editor->line_segments);
        segment.output_start += shift, segment.output_stop += shift;
        *SDT_PUSH(control, sdt_segment, editor->segments) = segment;
    }
    editor->comments.length = editor->comment_texts.length = editor->comment_lengths.length = 0;
}

SDT_API void sdt_editor_release(sdt_line_editor *editor, sdt_bytes *output, sdt_bytes *released, bool is_last) {
    size_t length = is_last || editor->line_start > output->length ? output->length : editor->line_start;
    sdt_bytes_append(editor->input->control, released, output->at, length);
    sdt_bytes_drop_front(output, length);
    editor->line_start = 0;
}

/* Queues the kept comments at `origin` for hoisting. Their texts are copied, since the input may be forgotten before
 * the line ends. */
static void editor_take_comments(sdt_line_editor *editor, sdt_origin origin) {
    sdt_control *control = editor->input->control;
    sdt_stretches comments = sdt_stretches_within(&editor->trivia->comments, origin.start, origin.stop);
    if (editor->line_start == SDT_NO_LINE) {
        sdt_bytes_append(control, &editor->unplaced, comments.at, comments.count * sizeof *comments.at);
        return;
    }
    for (size_t i = 0; i < comments.count; i++) {
        size_t before = editor->comment_texts.length;
        sdt_input_copy(editor->input, comments.at[i].start, comments.at[i].stop, &editor->comment_texts);
        if (editor->comment_texts.length == before) continue;
        *SDT_PUSH(control, sdt_stretch, &editor->comments) = comments.at[i];
        *SDT_PUSH(control, size_t, &editor->comment_lengths) = editor->comment_texts.length - before;
    }
}

/* Ends the logical line, hoisting its comments, and begins the next at `start`. */
static void editor_begin_line(sdt_line_editor *editor, size_t start, sdt_bytes *output, uint64_t limit) {
    size_t length = output->length - start;
    if (start <= (editor->line_start == SDT_NO_LINE ? 0 : editor->line_start)) return;
    if (editor->comments.length) sdt_editor_hoist(editor, output, limit);
    editor->line_start = output->length - length;
}

/* Cuts the margin of a removed line from the output. False where templates have laid the lines out anew, so that the
 * input's margin is not in the output. */
static bool editor_remove_margin(sdt_line_editor *editor, int kind, sdt_bytes *output, uint64_t limit) {
    size_t start = editor_margin_start(editor, output), margin = output->length - start;
    if (start == SDT_NO_LINE || (kind == SDT_CUE_INDENTED_REMOVAL && !margin)) return false;
    sdt_editor_hoist(editor, output, limit);
    editor_cut(editor, output, output->length - margin);
    return true;
}

SDT_API void sdt_editor_follow_cue(sdt_line_editor *editor, int kind, sdt_bytes *output, uint64_t limit) {
    size_t start = output->length;
    switch (kind) {
    case SDT_CUE_OPENER: editor->depth++; break;
    case SDT_CUE_CLOSER: editor->depth -= editor->depth > 0; break;
    case SDT_CUE_BARE_ARGUMENT: editor->may_be_enclosed = false; break;
    case SDT_CUE_LINE_END:
        while (start && output->at[start - 1] != '\n') start--;
        editor_begin_line(editor, start, output, limit);
        break;
    default:
        if ((start = editor_margin_start(editor, output)) == SDT_NO_LINE) break;
        editor->depth = 0;
        editor_begin_line(editor, start, output, limit);
    }
}

SDT_API sdt_span sdt_editor_follow_text_cue(sdt_line_editor *editor, int kind, sdt_origin origin, sdt_span text,
                                            sdt_bytes *output, uint64_t limit) {
    bool stays = true;
    switch (kind) {
    case SDT_CUE_FIRST_TRIVIA: {
        size_t start = editor_start_of_blank_line(text.at, text.length);
        editor->line_start = output->length + (start == SDT_NO_LINE ? 0 : start);
        break;
    }
    case SDT_CUE_TRIVIA: stays = editor->depth || editor->may_be_enclosed; break;
    case SDT_CUE_MOVED_TRIVIA: stays = editor->depth > 0; break;
    case SDT_CUE_COMMENT: stays = false; break;
    case SDT_CUE_REMOVAL:
    case SDT_CUE_INDENTED_REMOVAL: stays = editor_remove_margin(editor, kind, output, limit); break;
    default: break;
    }
    if (stays) return text;
    editor_take_comments(editor, origin);
    sdt_span blank = {(const uint8_t *)" ", kind == SDT_CUE_TRIVIA};
    return blank;
}
