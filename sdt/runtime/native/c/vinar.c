#include "vinar.h"

enum { driver_SMALL_BUFFER = 1 << 20 };

SDT_API void sdt_driver_init(sdt_driver *driver, const sdt_tables *tables, sdt_input_text *input, int64_t max_output,
                             bool is_mapping) {
    driver->tables = driver->buffer.tables = tables;
    driver->control = driver->buffer.control = input->control;
    driver->input = input;
    driver->max_output = max_output;
    driver->is_mapping = driver->copies_tokens = driver->renderer.is_mapping = is_mapping;
    driver->renderer.buffer = driver->argument_renderer.buffer = driver->scan_renderer.buffer = &driver->buffer;
    driver->renderer.layout.pass = tables->marker_count ? SDT_PASS_PRINT : SDT_PASS_FLAT;
    driver->renderer.layout.width = tables->width;
    driver->scan_renderer.layout.pass = SDT_PASS_SCAN;
    driver->faults.input = input;
    driver->collect_at = driver_SMALL_BUFFER;
    if (!tables->edits_lines) return;
    driver->editor.input = driver->argument_editor.input = input;
    driver->editor.trivia = driver->argument_editor.trivia = &driver->trivia;
    driver->editor.segments = is_mapping ? &driver->renderer.segments : NULL;
    driver->renderer.editor = &driver->editor;
    driver->argument_renderer.editor = &driver->argument_editor;
}

SDT_API void sdt_driver_free(sdt_driver *driver) {
    sdt_buffer_free(&driver->buffer);
    sdt_renderer_free(&driver->renderer);
    sdt_renderer_free(&driver->argument_renderer);
    sdt_renderer_free(&driver->scan_renderer);
    sdt_context_free(&driver->context);
    sdt_faults_free(&driver->faults);
    sdt_trivia_free(&driver->trivia);
    sdt_editor_free(&driver->editor);
    sdt_editor_free(&driver->argument_editor);
    sdt_bytes_free(&driver->open_line);
    sdt_bytes_free(&driver->argument);
    sdt_bytes_free(&driver->output);
    sdt_bytes_free(&driver->runs);
    sdt_bytes_free(&driver->arguments);
    sdt_bytes_free(&driver->argument_spans);
}

SDT_API void sdt_driver_rewind(sdt_driver *driver) {
    driver->buffer.items.length = driver->buffer.pieces.length = driver->buffer.values.length = 0;
    driver->numbers_used = 0;
    sdt_trivia_free(&driver->trivia);
}

/* ---- Limits ---- */

SDT_API uint64_t sdt_driver_work_limit(const sdt_driver *driver) {
    uint64_t given = sdt_driver_output_limit(driver), usual = sdt_driver_default_limit(driver);
    return given > usual ? given : usual;
}

SDT_API void sdt_driver_collect(sdt_driver *driver) {
    sdt_buffer *buffer = &driver->buffer;
    sdt_buffer_collect(buffer);
    size_t held = buffer->items.length + buffer->pieces.length + buffer->values.length;
    uint64_t limit = sdt_driver_work_limit(driver);
    if (held > limit && sdt_buffer_measure(buffer) > limit) sdt_control_fail(driver->control, SDT_TOO_LONG);
    driver->collect_at = 2 * held + driver_SMALL_BUFFER;
}

/* ---- Symbols ---- */

/* An empty symbol leaves no trace. */
SDT_API void sdt_driver_close_symbol(sdt_driver *driver, size_t body) {
    size_t opening = (driver->tables->separator.length ? 1u : 0) + (driver->is_mapping ? SDT_ORIGIN_SIZE : 0);
    if (driver->buffer.items.length == body) driver->buffer.items.length -= opening;
}

SDT_API void sdt_driver_write(sdt_driver *driver, sdt_span text, sdt_origin origin) {
    if (!text.length) return;
    sdt_driver_open_symbol(driver, origin);
    sdt_bytes_append(driver->control, &driver->buffer.items, text.at, text.length);
}

static void driver_copy_symbol(sdt_driver *driver, uint64_t start, uint64_t stop) {
    sdt_origin origin = {start, stop, true};
    size_t body = sdt_driver_open_symbol(driver, origin);
    sdt_input_copy(driver->input, start, stop, &driver->buffer.items);
    sdt_driver_close_symbol(driver, body);
}

/* Cuts the copy at the tokens that have a line end within them, so that markers can enclose those. */
static void driver_copy_with_markers(sdt_driver *driver, uint64_t start, uint64_t stop) {
    sdt_stretches tokens = sdt_stretches_within(&driver->trivia.multiline_tokens, start, stop);
    sdt_bytes *items = &driver->buffer.items;
    for (size_t i = 0; i < tokens.count; i++) {
        sdt_stretch token = tokens.at[i];
        driver_copy_symbol(driver, start, token.start);
        if (start < token.start) sdt_bytes_put(driver->control, items, SDT_ITEM_GLUE);
        sdt_buffer_put_marker(&driver->buffer, SDT_LAYOUT_TOKEN);
        driver_copy_symbol(driver, token.start, token.stop);
        sdt_buffer_put_marker(&driver->buffer, SDT_LAYOUT_TOKEN_END);
        if ((start = token.stop) < stop) sdt_bytes_put(driver->control, items, SDT_ITEM_GLUE);
    }
    driver_copy_symbol(driver, start, stop);
}

SDT_API void sdt_driver_copy(sdt_driver *driver, uint64_t start, uint64_t stop) {
    if (SDT_UNLIKELY(driver->trivia.multiline_tokens.length)) driver_copy_with_markers(driver, start, stop);
    else driver_copy_symbol(driver, start, stop);
}

SDT_API bool sdt_driver_note_multiline(sdt_driver *driver, uint64_t start, sdt_span text) {
    for (size_t i = 0; i + 1 < text.length; i++) {
        if (text.at[i] != '\n' && text.at[i] != '\r') continue;
        sdt_stretches_add(driver->control, &driver->trivia.multiline_tokens, start, start + text.length);
        return true;
    }
    return false;
}

SDT_API void sdt_driver_cue(sdt_driver *driver, int kind, uint64_t start, uint64_t stop) {
    sdt_bytes *items = &driver->buffer.items;
    sdt_origin origin = {start, stop, true};
    sdt_bytes_put(driver->control, items, SDT_ITEM_CUE);
    sdt_bytes_put(driver->control, items, (unsigned)kind);
    if (kind < SDT_CUE_FIRST_TRIVIA) return;
    sdt_buffer_put_origin(&driver->buffer, origin);
    sdt_input_copy(driver->input, start, stop, items);
    sdt_bytes_put(driver->control, items, SDT_ITEM_GLUE);
}

SDT_API void sdt_driver_copy_trivia(sdt_driver *driver, uint64_t start, uint64_t stop) {
    if (driver->tables->edits_lines && start < stop) {
        sdt_stretches commented = sdt_stretches_within(&driver->trivia.commented, start, stop);
        if (!start ||
            (commented.count && commented.at->is_in_brackets && sdt_input_next_line(driver->input, start, stop))) {
            sdt_driver_cue(driver, start ? SDT_CUE_TRIVIA : SDT_CUE_FIRST_TRIVIA, start, stop);
            return;
        }
    }
    sdt_driver_copy(driver, start, stop);
}

/* ---- Output ---- */

/* Renders the buffer's first `stop` bytes, as far as their layout is decided, and gives how far that is. */
static size_t driver_render(sdt_driver *driver, size_t stop, bool is_last) {
    sdt_renderer *renderer = &driver->renderer;
    sdt_span items = {driver->buffer.items.at, stop};
    sdt_bytes *output = renderer->editor ? &driver->open_line : &driver->output;
    if (driver->tables->marker_count)
        items.length = sdt_layout_measure(&driver->scan_renderer, renderer, items, &driver->arguments,
                                          sdt_driver_work_limit(driver), is_last);
    sdt_renderer_write(renderer, items, output, sdt_driver_output_limit(driver), is_last);
    if (renderer->editor) sdt_editor_release(&driver->editor, output, &driver->output, is_last);
    return items.length;
}

/* Puts the preamble, with which every output starts, at the front of the buffer, and gives its size. */
static size_t driver_insert_preamble(sdt_driver *driver, uint64_t first, uint64_t last_end) {
    sdt_bytes *items = &driver->buffer.items;
    const sdt_rule *preamble = &driver->tables->preamble;
    sdt_origin whole = {first, first > last_end ? first : last_end, false};
    size_t old = items->length;
    for (const sdt_instruction *each = preamble->code; each < preamble->code_end; each++) {
        if (each->op == SDT_OP_GLUE) sdt_bytes_put(driver->control, items, SDT_ITEM_GLUE);
        else if (each->op == SDT_OP_LAYOUT) sdt_buffer_put_marker(&driver->buffer, each->a);
        else sdt_driver_write(driver, sdt_tables_string(driver->tables, each->a), whole);
    }
    size_t size = items->length - old;
    sdt_bytes_reserve(driver->control, items, size);
    if (!size) return 0;
    memmove(items->at + size, items->at, items->length);
    memcpy(items->at, items->at + items->length, size);
    return size;
}

SDT_API void sdt_driver_flush(sdt_driver *driver, sdt_bytes *marks, size_t committed_count, uint64_t last_end,
                              bool is_last) {
    const sdt_input_text *input = driver->input;
    sdt_mark *mark = SDT_ARRAY(sdt_mark, marks);
    size_t count = SDT_COUNT(sdt_mark, marks);
    size_t stop = committed_count < count ? mark[committed_count].span_start : driver->buffer.items.length;
    /* Many held items are measured again only when they have doubled. */
    if (!is_last && driver->held_size > SDT_CONTEXT && stop < 2 * driver->held_size) return;
    uint64_t first = count > 1 ? mark[1].token_start : 0;
    size_t added = driver->has_begun ? 0 : driver_insert_preamble(driver, first, last_end);
    driver->has_begun = true;
    size_t taken = driver->faults.found.length ? stop + added : driver_render(driver, stop + added, is_last);
    driver->held_size = stop + added - taken;
    sdt_bytes_drop_front(&driver->buffer.items, taken);
    for (size_t i = 0; i < count; i++)
        mark[i].span_start = (mark[i].span_start > stop ? mark[i].span_start : stop) + added - taken;
    bool follows_cr = driver->ends_in_cr;
    if (driver->output.length) driver->ends_in_cr = SDT_LAST(uint8_t, &driver->output) == '\r';
    if (!driver->is_mapping && (input->first_line_end > SDT_ODD_LF || input->has_odd_ends))
        sdt_restore_line_ends(driver->control, &driver->output, input->first_line_end, follows_cr);
}

SDT_API void sdt_driver_give_records(sdt_driver *driver) {
    sdt_bytes emptied = driver->output;
    driver->output = driver->buffer.items;
    driver->buffer.items = emptied;
    driver->records_given += driver->output.length;
}
