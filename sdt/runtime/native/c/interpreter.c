/* Running a rule's code, as runtime/driver/interpreter.py does. The new tail is built past the end, then moved down. */
#include "functions.h"
#include "vinar.h"

enum { rebuild_LONGEST_MOVE = 256 }; /* bytes; a longer span is set aside */

typedef struct {
    sdt_driver *driver;
    sdt_bytes *buffer;
    const sdt_rule *rule;
    const sdt_mark *handle;
    size_t target, tail; /* where the new tail goes, and where it is built */
    sdt_origin origin;
} rebuild_work;

/* An open run: where it starts with its glue, and without. */
typedef struct {
    size_t start, body;
} rebuild_run;

static bool rebuild_has_tokens(const sdt_mark *handle, size_t low, size_t high) {
    return handle[high].from > handle[low].from;
}

/* The input from these children's first token to their last. */
static sdt_origin rebuild_stretch(const sdt_mark *handle, size_t low, size_t high) {
    uint64_t first = handle[low].first;
    sdt_origin stretch = {first, handle[high].from > first ? handle[high].from : first, false};
    return stretch;
}

static void rebuild_copy_input(const rebuild_work *work, size_t low, size_t high) {
    sdt_origin stretch = rebuild_stretch(work->handle, low, high);
    sdt_driver_copy(work->driver, stretch.start, stretch.stop);
}

static void rebuild_write_number(const rebuild_work *work, uint64_t number) {
    uint8_t digits[20], *end = digits + sizeof digits, *at = end;
    do *--at = (uint8_t)('0' + number % 10);
    while (number /= 10);
    sdt_span text = {at, (size_t)(end - at)};
    sdt_driver_write(work->driver, text, work->origin);
}

static void rebuild_copy_span(const rebuild_work *work, size_t start, size_t stop) {
    uint8_t *to = sdt_bytes_extend(work->driver->control, work->buffer, stop - start);
    memcpy(to, work->buffer->at + start, stop - start);
}

/* ---- Gaps ---- */

/* The bytes that the gap of these children takes up at the start of their span. */
static size_t rebuild_gap_size(const rebuild_work *work, size_t low, size_t high) {
    const sdt_mark *mark = &work->handle[low];
    if (!work->driver->tables->preserves || !rebuild_has_tokens(work->handle, low, high) || mark->first <= mark->from)
        return 0;
    bool is_cue = mark->out < work->handle[high].out && work->buffer->at[mark->out] == SDT_ITEM_CUE;
    uint64_t size = mark->first - mark->from;
    size += is_cue ? SDT_CUE_SIZE + SDT_ORIGIN_SIZE + 1 : work->driver->is_mapping ? SDT_ORIGIN_SIZE : 0;
    if (size > work->handle[high].out - mark->out) return 0;
    /* Sound tables put the gap there. Others must not be able to cut an item in two. */
    const uint8_t *end = work->buffer->at + mark->out + size;
    if (is_cue) return end[-1] == SDT_ITEM_GLUE ? (size_t)size : 0;
    for (size_t back = 1; back < SDT_ORIGIN_SIZE && back <= size; back++)
        if (sdt_item_starts(*(end - back))) return 0;
    return (size_t)size;
}

/* The first of these children that has a token, or `high`. */
static size_t rebuild_first_with_tokens(const sdt_mark *handle, size_t low, size_t high) {
    while (low < high && !rebuild_has_tokens(handle, low, low + 1)) low++;
    return low;
}

static void rebuild_hoist(sdt_driver *driver, sdt_stretches comments) {
    for (size_t i = 0; i < comments.count; i++)
        sdt_driver_cue(driver, SDT_CUE_COMMENT, comments.at[i].start, comments.at[i].stop);
}

/* The gaps that start in a stretch of input and hold a kept comment. */
static void rebuild_commented(const rebuild_work *work, uint64_t start, uint64_t stop) {
    sdt_driver *driver = work->driver;
    sdt_stretches gaps = sdt_stretches_within(&driver->trivia.commented_gaps, start, stop);
    for (size_t i = 0; i < gaps.count; i++) {
        sdt_stretch gap = gaps.at[i];
        if (!driver->tables->edits_lines) sdt_driver_copy(driver, gap.start, gap.stop);
        else if (gap.is_in_brackets) sdt_driver_cue(driver, SDT_CUE_MOVED_TRIVIA, gap.start, gap.stop);
        else rebuild_hoist(driver, sdt_stretches_within(&driver->trivia.comments, gap.start, gap.stop));
    }
}

static void rebuild_gap(rebuild_work *work, int32_t op, size_t scope, size_t low, size_t high) {
    const sdt_mark *handle = work->handle;
    size_t child = rebuild_first_with_tokens(handle, low, high);
    if (child == high || rebuild_has_tokens(handle, scope, low) == (op == SDT_OP_LEAD)) return;
    size_t start = handle[child].out, stop = start + rebuild_gap_size(work, child, child + 1);
    if (op == SDT_OP_COMMENTED_TRIVIA) rebuild_commented(work, handle[child].from, handle[child].first);
    else if (op == SDT_OP_LEAD && start == work->target && work->buffer->length == work->tail) work->target = stop;
    else rebuild_copy_span(work, start, stop);
}

static void rebuild_spans(const rebuild_work *work, size_t low, size_t high) {
    sdt_store *store = &work->driver->store;
    size_t start = work->handle[low].out + rebuild_gap_size(work, low, high), stop = work->handle[high].out;
    if (stop - start <= rebuild_LONGEST_MOVE) rebuild_copy_span(work, start, stop);
    else sdt_store_put_link(store, sdt_store_set_aside(store, start, stop, SDT_NONE, work->origin));
}

/* ---- Runs ---- */

static void rebuild_begin(const rebuild_work *work, int32_t glue) {
    sdt_driver *driver = work->driver;
    rebuild_run run = {work->buffer->length, 0};
    if (glue == SDT_GLUE_ALWAYS || (glue == SDT_GLUE_WITHIN && run.start > SDT_LAST(rebuild_run, &driver->runs).body))
        sdt_bytes_put(driver->control, work->buffer, SDT_ITEM_GLUE);
    run.body = work->buffer->length;
    *SDT_PUSH(driver->control, rebuild_run, &driver->runs) = run;
}

static void rebuild_end(const rebuild_work *work, bool glues) {
    rebuild_run run = SDT_POP(rebuild_run, &work->driver->runs);
    if (work->buffer->length == run.body) work->buffer->length = run.start;
    else if (glues) sdt_bytes_put(work->driver->control, work->buffer, SDT_ITEM_GLUE);
}

static void rebuild_indent(const rebuild_work *work, int32_t prefix) {
    sdt_store *store = &work->driver->store;
    size_t start = SDT_POP(rebuild_run, &work->driver->runs).start, stop = work->buffer->length;
    if (start == stop) return;
    size_t piece = sdt_store_set_aside(store, start, stop, prefix, work->origin);
    work->buffer->length = start;
    sdt_store_put_link(store, piece);
}

static void rebuild_remove_lines(const rebuild_work *work, size_t low, size_t high, bool is_statement) {
    sdt_driver *driver = work->driver;
    size_t written = SDT_POP(rebuild_run, &driver->runs).start, start = SDT_POP(rebuild_run, &driver->runs).start;
    if (sdt_store_has_text(&driver->store, written)) return;
    sdt_origin lines = rebuild_stretch(work->handle, low, high);
    uint64_t rest;
    int kind = sdt_lines_removal(driver->input, &driver->trivia, lines.start, lines.stop, is_statement, &rest);
    if (kind == SDT_NONE) return;
    work->buffer->length = start;
    rebuild_hoist(driver, sdt_stretches_within(&driver->trivia.comments, lines.start, rest));
    sdt_driver_cue(driver, kind, rest, lines.stop);
}

/* Appends an argument's text to `arguments`. An editor needs a text that starts with it. */
static void rebuild_render_argument(sdt_driver *driver, sdt_span items) {
    sdt_renderer *renderer = &driver->argument_renderer;
    sdt_bytes *text = renderer->editor ? &driver->argument : &driver->arguments;
    sdt_renderer_restart(renderer);
    sdt_renderer_write(renderer, items, text, sdt_driver_work_limit(driver), true);
    if (renderer->editor) sdt_lines_release(renderer->editor, text, &driver->arguments, true);
}

/* Closes the last runs, and gives their texts, with plain line ends. The comments that have to go above their first
 * lines take their place in the buffer. */
static const sdt_span *rebuild_take_arguments(const rebuild_work *work, size_t count) {
    sdt_driver *driver = work->driver;
    sdt_bytes *texts = &driver->arguments, *unplaced = &driver->argument_editor.unplaced;
    sdt_span *spans = (void *)sdt_bytes_reserve(driver->control, &driver->argument_spans, count * sizeof *spans);
    texts->length = unplaced->length = 0;
    sdt_bytes_reserve(driver->control, texts, 0);
    if (!count) return spans;
    driver->runs.length -= count * sizeof(rebuild_run);
    const rebuild_run *runs = SDT_ARRAY(rebuild_run, &driver->runs) + SDT_COUNT(rebuild_run, &driver->runs);
    for (size_t i = 0; i < count; i++) {
        size_t stop = i + 1 < count ? runs[i + 1].start : work->buffer->length, before = texts->length;
        sdt_span items = {work->buffer->at + runs[i].start, stop - runs[i].start};
        rebuild_render_argument(driver, items);
        spans[i].length = texts->length - before;
    }
    work->buffer->length = runs[0].start;
    for (size_t i = 0, used = 0; i < count; used += spans[i++].length) spans[i].at = texts->at + used;
    for (size_t i = 0; driver->input->has_odd_ends && i < texts->length; i++)
        if (texts->at[i] >= SDT_ODD_LF) texts->at[i] = '\n';
    sdt_stretches comments = {SDT_ARRAY(sdt_stretch, unplaced), SDT_COUNT(sdt_stretch, unplaced)};
    rebuild_hoist(driver, comments);
    return spans;
}

static void rebuild_call_builtin(const rebuild_work *work, sdt_instruction instruction) {
    sdt_driver *driver = work->driver;
    sdt_span text = *rebuild_take_arguments(work, 1);
    if (instruction.a == SDT_XML && (driver->not_xml = sdt_first_not_xml(text)) >= 0) {
        driver->not_xml_at = work->handle[instruction.b].first;
        sdt_control_fail(driver->control, SDT_NOT_XML);
    }
    sdt_call call = {driver->control, driver->tables, text.at, text.at + text.length, work->buffer, 0};
    call.most_added = sdt_driver_work_limit(driver);
    size_t body = sdt_driver_open_symbol(driver, work->origin);
    sdt_call_builtin(call, instruction);
    sdt_driver_close_symbol(driver, body);
}

static void rebuild_call_host(const rebuild_work *work, uint32_t function, size_t count, size_t subject) {
    sdt_driver *driver = work->driver;
    const sdt_host *host = &driver->control->host;
    const sdt_span *arguments = rebuild_take_arguments(work, count);
    uint64_t offset = work->handle[subject].first;
    sdt_span result;
    if (!host->call || !host->call(host->context, function, arguments, count, offset, &result))
        sdt_control_fail(driver->control, SDT_STOPPED);
    sdt_driver_write(driver, result, work->origin);
}

static void rebuild_step(rebuild_work *work, sdt_instruction each) {
    sdt_driver *driver = work->driver;
    size_t a = (size_t)each.a, b = (size_t)each.b, c = (size_t)each.c;
    switch (each.op) {
    case SDT_OP_TEXT: sdt_driver_write(driver, sdt_tables_string(driver->tables, each.a), work->origin); break;
    case SDT_OP_TOKEN:
        if (driver->is_mapping || each.a == SDT_NONE) rebuild_copy_input(work, b, b + 1);
        else sdt_driver_write(driver, sdt_tables_string(driver->tables, each.a), work->origin);
        break;
    case SDT_OP_SPANS: rebuild_spans(work, a, b); break;
    case SDT_OP_SOURCE: rebuild_copy_input(work, a, b); break;
    case SDT_OP_LINE:
        if (a < work->rule->length) rebuild_write_number(work, work->handle[a].line);
        else rebuild_write_number(work, sdt_input_line_at(driver->input, work->handle[a].first));
        break;
    case SDT_OP_NUMBER: rebuild_write_number(work, driver->numbers_used + a + 1); break;
    case SDT_OP_STRETCH:
        if (driver->is_mapping) work->origin = rebuild_stretch(work->handle, a, b);
        break;
    case SDT_OP_GLUE: sdt_bytes_put(driver->control, work->buffer, SDT_ITEM_GLUE); break;
    case SDT_OP_BEGIN: rebuild_begin(work, each.a); break;
    case SDT_OP_END: rebuild_end(work, each.a != 0); break;
    case SDT_OP_INDENT: rebuild_indent(work, each.a); break;
    case SDT_OP_CALL: rebuild_call_builtin(work, each); break;
    case SDT_OP_HOST: rebuild_call_host(work, (uint32_t)a, b, c); break;
    case SDT_OP_LEAD: rebuild_gap(work, each.op, 0, work->rule->kept, work->rule->length); break;
    case SDT_OP_TRIVIA:
    case SDT_OP_COMMENTED_TRIVIA: rebuild_gap(work, each.op, a, b, c); break;
    case SDT_OP_CUE:
        if (a != SDT_CUE_NEWLINE || rebuild_has_tokens(work->handle, b, c)) sdt_driver_cue(driver, each.a, 0, 0);
        break;
    case SDT_OP_REMOVE_LINES: rebuild_remove_lines(work, a, b, c != 0); break;
    default: rebuild_commented(work, work->handle[a].first, work->handle[b].from);
    }
}

SDT_API void sdt_driver_rebuild(sdt_driver *driver, const sdt_rule *rule, const sdt_mark *handle) {
    sdt_bytes *buffer = &driver->store.buffer;
    rebuild_work work = {driver, buffer, rule, handle, handle[rule->kept].out, buffer->length, {0, 0, false}};
    if (driver->is_mapping) work.origin = rebuild_stretch(handle, 0, rule->length);
    for (const sdt_instruction *each = rule->code; each < rule->code_end; each++) rebuild_step(&work, *each);
    size_t length = buffer->length - work.tail, replaced = work.tail - work.target;
    memmove(buffer->at + work.target, buffer->at + work.tail, length);
    buffer->length = work.target + length;
    driver->numbers_used += rule->fresh_count;
    sdt_control_spend(driver->control, 1 + (length + replaced) / SDT_BLOCK);
    sdt_driver_tidy(driver);
}
