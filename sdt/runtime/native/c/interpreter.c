/* The interpreter of a rule's code, for a reduction of Vinař's group III. runtime/driver/interpreter.py is the
 * definition, and runtime/table_format.py describes the instructions.
 *
 * The buffer's new tail is built past its end, then moved down over the spans that it replaces.
 */
#include "interpreter.h"

#include <stdio.h>

#include "functions.h"

static bool interp_has_tokens(const sdt_mark *handle, size_t low, size_t high) {
    return handle[high].previous_end > handle[low].previous_end;
}

static void interp_copy_input(const sdt_reduction *work, size_t low, size_t high) {
    sdt_origin stretch = sdt_handle_source(work->handle, low, high);
    sdt_driver_copy(work->driver, stretch.start, stretch.stop);
}

SDT_API void sdt_interpreter_write_number(const sdt_reduction *work, uint64_t number) {
    uint8_t digits[20], *end = digits + sizeof digits, *at = end;
    do *--at = (uint8_t)('0' + number % 10);
    while (number /= 10);
    sdt_span text = {at, (size_t)(end - at)};
    sdt_driver_write(work->driver, text, work->origin);
}

SDT_INLINE void interp_copy_span(const sdt_reduction *work, size_t start, size_t stop) {
    uint8_t *to = sdt_bytes_extend(work->driver->control, work->items, stop - start);
    sdt_move_bytes(to, work->items->at + start, stop - start);
}

/* ---- Trivia, which under `%preserve` stands at the start of each span ---- */

/* The bytes that the trivia of these children's first token takes up at the start of their span. */
static size_t interp_trivia_size(const sdt_reduction *work, size_t low, size_t high) {
    const sdt_mark *mark = &work->handle[low];
    if (!work->driver->tables->preserves || !interp_has_tokens(work->handle, low, high) ||
        mark->token_start <= mark->previous_end)
        return 0;
    bool is_cue = mark->span_start < work->handle[high].span_start && work->items->at[mark->span_start] == SDT_ITEM_CUE;
    uint64_t size = mark->token_start - mark->previous_end;
    size += is_cue ? SDT_CUE_SIZE + SDT_ORIGIN_SIZE + 1 : work->driver->is_mapping ? SDT_ORIGIN_SIZE : 0;
    if (size > work->handle[high].span_start - mark->span_start) return 0;
    /* With sound tables the trivia is there. Damaged ones must not be able to cut an item in two. */
    const uint8_t *end = work->items->at + mark->span_start + size;
    if (is_cue) return end[-1] == SDT_ITEM_GLUE ? (size_t)size : 0;
    for (size_t back = 1; back < SDT_ORIGIN_SIZE && back <= size; back++)
        if (sdt_item_starts(*(end - back))) return 0;
    return (size_t)size;
}

/* The first of these children that has a token, or `high`. */
static size_t interp_first_with_tokens(const sdt_mark *handle, size_t low, size_t high) {
    while (low < high && !interp_has_tokens(handle, low, low + 1)) low++;
    return low;
}

/* Writes a cue for each comment, so that the line editor puts it above the current line. */
static void interp_hoist(sdt_driver *driver, sdt_stretches comments) {
    for (size_t i = 0; i < comments.count; i++)
        sdt_driver_cue(driver, SDT_CUE_COMMENT, comments.at[i].start, comments.at[i].stop);
}

/* Writes the trivia of each token, if it starts in this stretch of input and holds a kept comment. */
static void interp_commented_trivia(const sdt_reduction *work, uint64_t start, uint64_t stop) {
    sdt_driver *driver = work->driver;
    sdt_stretches commented = sdt_stretches_within(&driver->trivia.commented, start, stop);
    for (size_t i = 0; i < commented.count; i++) {
        sdt_stretch stretch = commented.at[i];
        if (!driver->tables->edits_lines) sdt_driver_copy(driver, stretch.start, stretch.stop);
        else if (stretch.is_in_brackets) sdt_driver_cue(driver, SDT_CUE_MOVED_TRIVIA, stretch.start, stretch.stop);
        else interp_hoist(driver, sdt_stretches_within(&driver->trivia.comments, stretch.start, stretch.stop));
    }
}

SDT_API void sdt_interpreter_write_comments(const sdt_reduction *work, size_t low, size_t high) {
    interp_commented_trivia(work, work->handle[low].token_start, work->handle[high].previous_end);
}

/* Writes the trivia of these children's first token. SDT_OP_LEAD does so only if the children from `scope` to `low`
 * have no token, and the other two operations only if they have one. */
static void interp_trivia(sdt_reduction *work, int32_t op, size_t scope, size_t low, size_t high) {
    const sdt_mark *handle = work->handle;
    size_t child = interp_first_with_tokens(handle, low, high);
    if (child == high || interp_has_tokens(handle, scope, low) == (op == SDT_OP_LEAD)) return;
    size_t start = handle[child].span_start, stop = start + interp_trivia_size(work, child, child + 1);
    if (op == SDT_OP_COMMENTED_TRIVIA)
        interp_commented_trivia(work, handle[child].previous_end, handle[child].token_start);
    else if (op == SDT_OP_LEAD && start == work->target && work->items->length == work->tail) work->target = stop;
    else interp_copy_span(work, start, stop);
}

SDT_INLINE void interp_spans(const sdt_reduction *work, size_t low, size_t high) {
    sdt_buffer *buffer = &work->driver->buffer;
    size_t start = work->handle[low].span_start;
    if (work->driver->tables->preserves) start += interp_trivia_size(work, low, high);
    size_t stop = work->handle[high].span_start;
    if (stop - start <= SDT_LONGEST_MOVE) interp_copy_span(work, start, stop);
    else sdt_buffer_put_link(buffer, sdt_buffer_set_aside(buffer, start, stop, SDT_NONE, work->origin));
}

/* ---- Runs ---- */

SDT_INLINE void interp_begin(const sdt_reduction *work, int32_t glue) {
    sdt_driver *driver = work->driver;
    sdt_open_run run = {work->items->length, 0};
    if (glue == SDT_GLUE_ALWAYS || (glue == SDT_GLUE_WITHIN && run.start > SDT_LAST(sdt_open_run, &driver->runs).body))
        sdt_bytes_put(driver->control, work->items, SDT_ITEM_GLUE);
    run.body = work->items->length;
    *SDT_PUSH(driver->control, sdt_open_run, &driver->runs) = run;
}

SDT_API void sdt_interpreter_begin_run(const sdt_reduction *work) { interp_begin(work, SDT_GLUE_NEVER); }

static void interp_end_layout(const sdt_reduction *work, int32_t marker) {
    size_t start = SDT_POP(sdt_open_run, &work->driver->runs).start;
    if (work->items->length - start <= SDT_MARKER_SIZE) work->items->length = start;
    else sdt_buffer_put_marker(&work->driver->buffer, marker);
}

static void interp_end(const sdt_reduction *work, bool glues) {
    sdt_open_run run = SDT_POP(sdt_open_run, &work->driver->runs);
    if (work->items->length == run.body) work->items->length = run.start;
    else if (glues) sdt_bytes_put(work->driver->control, work->items, SDT_ITEM_GLUE);
}

static void interp_indent(const sdt_reduction *work, int32_t prefix) {
    sdt_buffer *buffer = &work->driver->buffer;
    size_t start = SDT_POP(sdt_open_run, &work->driver->runs).start, stop = work->items->length;
    if (start == stop) return;
    size_t piece = sdt_buffer_set_aside(buffer, start, stop, prefix, work->origin);
    work->items->length = start;
    sdt_buffer_put_link(buffer, piece);
}

static void interp_remove_lines(const sdt_reduction *work, size_t low, size_t high, bool is_statement) {
    sdt_driver *driver = work->driver;
    size_t written = SDT_POP(sdt_open_run, &driver->runs).start, start = SDT_POP(sdt_open_run, &driver->runs).start;
    if (sdt_buffer_has_text(&driver->buffer, written)) return;
    sdt_origin lines = sdt_handle_source(work->handle, low, high);
    uint64_t rest;
    int kind = sdt_removal_cue(driver->input, &driver->trivia, lines.start, lines.stop, is_statement, &rest);
    if (kind == SDT_NONE) return;
    work->items->length = start;
    interp_hoist(driver, sdt_stretches_within(&driver->trivia.comments, lines.start, rest));
    sdt_driver_cue(driver, kind, rest, lines.stop);
}

/* Appends an argument's text to `arguments`. A line editor needs an array to itself, so then the text goes by way of
 * `argument`. */
static void interp_render_argument(sdt_driver *driver, sdt_span items) {
    sdt_renderer *renderer = &driver->argument_renderer;
    sdt_bytes *text = renderer->editor ? &driver->argument : &driver->arguments;
    sdt_renderer_restart(renderer);
    sdt_renderer_write(renderer, items, text, sdt_driver_work_limit(driver), true);
    if (renderer->editor) sdt_editor_release(renderer->editor, text, &driver->arguments, true);
}

SDT_API const sdt_span *sdt_interpreter_take_arguments(const sdt_reduction *work, size_t count, bool hoists) {
    sdt_driver *driver = work->driver;
    sdt_bytes *texts = &driver->arguments, *unplaced = &driver->argument_editor.unplaced;
    sdt_span *spans = (void *)sdt_bytes_reserve(driver->control, &driver->argument_spans, count * sizeof *spans);
    texts->length = unplaced->length = 0;
    sdt_bytes_reserve(driver->control, texts, 0);
    if (!count) return spans;
    driver->runs.length -= count * sizeof(sdt_open_run);
    const sdt_open_run *runs = SDT_ARRAY(sdt_open_run, &driver->runs) + SDT_COUNT(sdt_open_run, &driver->runs);
    for (size_t i = 0; i < count; i++) {
        size_t stop = i + 1 < count ? runs[i + 1].start : work->items->length, before = texts->length;
        sdt_span items = {work->items->at + runs[i].start, stop - runs[i].start};
        interp_render_argument(driver, items);
        spans[i].length = texts->length - before;
    }
    work->items->length = runs[0].start;
    for (size_t i = 0, used = 0; i < count; used += spans[i++].length) spans[i].at = texts->at + used;
    for (size_t i = 0; driver->input->has_odd_ends && i < texts->length; i++)
        if (texts->at[i] >= SDT_ODD_LF) texts->at[i] = '\n';
    sdt_stretches comments = {SDT_ARRAY(sdt_stretch, unplaced), SDT_COUNT(sdt_stretch, unplaced)};
    if (hoists) interp_hoist(driver, comments);
    return spans;
}

SDT_API sdt_fault *sdt_interpreter_reject(const sdt_reduction *work, int32_t number) {
    sdt_driver *driver = work->driver;
    const sdt_site *site = driver->tables->sites + number;
    sdt_origin stretch = sdt_handle_source(work->handle, (size_t)site->low, (size_t)site->high);
    sdt_fault *fault = sdt_faults_add(&driver->faults, stretch.start, stretch.stop);
    if (fault && site->advice != SDT_NONE)
        sdt_faults_say(&driver->faults, &fault->advice, sdt_tables_string(driver->tables, site->advice));
    return fault;
}

SDT_API void sdt_interpreter_reject_with(const sdt_reduction *work, int32_t site, sdt_span message) {
    sdt_fault *fault = sdt_interpreter_reject(work, site);
    if (fault) sdt_faults_say(&work->driver->faults, &fault->message, message);
}

static void interp_reject_not_xml(const sdt_reduction *work, int32_t site, unsigned code) {
    char message[80];
    snprintf(message, sizeof message, "the function `xml` cannot write U+%04X, which XML does not allow", code);
    sdt_interpreter_reject_with(work, site, sdt_span_of(message));
}

static void interp_call_builtin(const sdt_reduction *work, sdt_instruction instruction) {
    sdt_driver *driver = work->driver;
    sdt_span text = *sdt_interpreter_take_arguments(work, 1, true);
    int32_t not_xml = instruction.a == SDT_XML ? sdt_first_not_xml(text) : -1;
    if (not_xml >= 0) {
        interp_reject_not_xml(work, instruction.b, (unsigned)not_xml);
        driver->context.calls_hosts = false;
        return;
    }
    sdt_call call = {driver->control, driver->tables, text.at, text.at + text.length, work->items, 0};
    call.most_added = sdt_driver_work_limit(driver);
    size_t body = sdt_driver_open_symbol(driver, work->origin);
    sdt_call_builtin(call, instruction);
    sdt_driver_close_symbol(driver, body);
}

static void interp_call_host(const sdt_reduction *work, uint32_t function, size_t count, int32_t site) {
    sdt_driver *driver = work->driver;
    const sdt_host *host = &driver->control->host;
    const sdt_span *arguments = sdt_interpreter_take_arguments(work, count, true);
    uint64_t offset = work->handle[driver->tables->sites[site].low].token_start;
    sdt_span result = {NULL, 0};
    if (!driver->context.calls_hosts) return;
    if (!host->call) sdt_control_fail(driver->control, SDT_STOPPED);
    sdt_status status = host->call(host->context, function, arguments, count, offset, &result);
    if (status == SDT_DONE) sdt_driver_write(driver, result, work->origin);
    else if (status == SDT_REJECTED) sdt_interpreter_reject_with(work, site, result);
    else sdt_control_fail(driver->control, status);
}

/* Carries out an instruction, and gives the next one. */
SDT_INLINE const sdt_instruction *interp_step(sdt_reduction *work, const sdt_instruction *instruction) {
    sdt_driver *driver = work->driver;
    sdt_instruction each = *instruction;
    size_t a = (size_t)each.a, b = (size_t)each.b, c = (size_t)each.c;
    switch (each.op) {
    case SDT_OP_TEXT: sdt_driver_write(driver, sdt_tables_string(driver->tables, each.a), work->origin); break;
    case SDT_OP_TOKEN:
        if (driver->copies_tokens || each.a == SDT_NONE) interp_copy_input(work, b, b + 1);
        else sdt_driver_write(driver, sdt_tables_string(driver->tables, each.a), work->origin);
        break;
    case SDT_OP_SPANS: interp_spans(work, a, b); break;
    case SDT_OP_SOURCE: interp_copy_input(work, a, b); break;
    case SDT_OP_LINE:
        if (a < work->rule->length) sdt_interpreter_write_number(work, work->handle[a].line);
        else sdt_interpreter_write_number(work, sdt_input_line_at(driver->input, work->handle[a].token_start));
        break;
    case SDT_OP_NUMBER: sdt_interpreter_write_number(work, driver->numbers_used + a + 1); break;
    case SDT_OP_STRETCH:
        if (driver->is_mapping) work->origin = sdt_handle_source(work->handle, a, b);
        break;
    case SDT_OP_GLUE: sdt_bytes_put(driver->control, work->items, SDT_ITEM_GLUE); break;
    case SDT_OP_BEGIN: interp_begin(work, each.a); break;
    case SDT_OP_END: interp_end(work, each.a != 0); break;
    case SDT_OP_INDENT: interp_indent(work, each.a); break;
    case SDT_OP_CALL: interp_call_builtin(work, each); break;
    case SDT_OP_HOST: interp_call_host(work, (uint32_t)a, b, each.c); break;
    case SDT_OP_LEAD: interp_trivia(work, each.op, 0, work->rule->kept, work->rule->length); break;
    case SDT_OP_TRIVIA:
    case SDT_OP_COMMENTED_TRIVIA: interp_trivia(work, each.op, a, b, c); break;
    case SDT_OP_CUE:
        if (a != SDT_CUE_NEWLINE || interp_has_tokens(work->handle, b, c)) sdt_driver_cue(driver, each.a, 0, 0);
        break;
    case SDT_OP_REMOVE_LINES: interp_remove_lines(work, a, b, c != 0); break;
    case SDT_OP_COMMENTS_WITHIN:
        if (!c) sdt_interpreter_write_comments(work, a, b);
        break;
    case SDT_OP_LAYOUT: sdt_buffer_put_marker(&driver->buffer, each.a); break;
    case SDT_OP_END_LAYOUT: interp_end_layout(work, each.a); break;
    default: sdt_context_step(work, instruction); return sdt_block_end(instruction);
    }
    return instruction + 1;
}

SDT_API void sdt_interpreter_execute(sdt_reduction *work, const sdt_instruction *code, const sdt_instruction *end) {
    sdt_origin origin = work->origin;
    while (code < end) code = interp_step(work, code);
    work->origin = origin;
}

SDT_API void sdt_interpreter_rebuild(sdt_driver *driver, const sdt_rule *rule, const sdt_mark *handle) {
    sdt_bytes *items = &driver->buffer.items;
    sdt_reduction work = {driver, items, rule, handle, handle[rule->kept].span_start, items->length, {0, 0, false}};
    if (driver->is_mapping) work.origin = sdt_handle_source(handle, 0, rule->length);
    for (const sdt_instruction *each = rule->code; each < rule->code_end;) each = interp_step(&work, each);
    size_t length = items->length - work.tail, replaced = work.tail - work.target;
    sdt_move_bytes(items->at + work.target, items->at + work.tail, length);
    items->length = work.target + length;
    driver->numbers_used += rule->fresh_count;
    driver->context.time++;
    sdt_control_spend(driver->control, 1 + (length + replaced) / SDT_BLOCK);
    sdt_driver_collect_if_due(driver);
}
