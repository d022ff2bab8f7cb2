/* `match`, and `replace` by cases. runtime/driver/context.py is the definition.
 *
 * A subject, the text that the cases are tried on, lies on a stack while its arms run, since they may have their own.
 */
#include "interpreter.h"

static size_t choice_scan_depth(const sdt_context *context) {
    return context->replace_depth < SDT_CASE_DEPTHS ? context->replace_depth : SDT_CASE_DEPTHS - 1;
}

static int64_t choice_match_with_re(void *host_driver, uint32_t terminal, uint64_t position) {
    const sdt_driver *driver = host_driver;
    const sdt_host *host = &driver->control->host;
    size_t depth = choice_scan_depth(&driver->context);
    const sdt_window *subject = &driver->context.scans[depth].subject;
    sdt_window_kind kind = (sdt_window_kind)(SDT_IN_CASE + depth);
    int64_t end = host->match ? host->match(host->context, subject, kind, terminal, (size_t)position) : -2;
    if (end < -1) sdt_control_fail(driver->control, SDT_STOPPED);
    return end;
}

/* The best match of a mode's patterns at a position of a subject, or NULL. `serial` tells one subject from another. */
static const sdt_match *choice_scan(sdt_driver *driver, sdt_span subject, uint64_t serial, size_t position,
                                     int32_t mode) {
    sdt_context *context = &driver->context;
    const sdt_scanner *patterns = &driver->tables->patterns;
    sdt_case_scan *own = &context->scans[choice_scan_depth(context)];
    if (own->subject.base != serial) {
        sdt_scan_free(&own->scan);
        sdt_scan_init(&own->scan, patterns, choice_match_with_re, driver);
    }
    sdt_window window = {subject.at, subject.length, serial, true};
    own->subject = window;
    void *ranked = sdt_bytes_reserve(driver->control, &context->matches, patterns->terminal_count * sizeof(sdt_match));
    int count = sdt_scan_matches(&own->scan, subject.at, subject.length, position, 0, true, (uint32_t)mode, ranked);
    if (count < 0) sdt_control_fail(driver->control, SDT_NO_MEMORY);
    return count ? ranked : NULL;
}

/* Whether a case fits the subject that lies from `start` to the top of the stack. */
static bool choice_fits(sdt_reduction *work, const sdt_instruction *each, size_t start, uint64_t serial) {
    sdt_driver *driver = work->driver;
    sdt_span subject = sdt_subject(driver, start, driver->context.subjects.length);
    switch (each->a) {
    case SDT_CASE_LITERAL: return sdt_spans_equal(subject, sdt_tables_string(driver->tables, each->b));
    case SDT_CASE_DEFAULT: return true;
    case SDT_CASE_TEMPLATE: break;
    default:
        if (!subject.length) return each->a == SDT_CASE_NULLABLE_PATTERN;
        return choice_scan(driver, subject, serial, 0, each->b) != NULL;
    }
    sdt_interpreter_begin_run(work);
    sdt_interpreter_execute(work, each + 1, each + 1 + each->b);
    return sdt_spans_equal(sdt_take_text(work), sdt_subject(driver, start, start + subject.length));
}

SDT_API void sdt_choice_match(sdt_reduction *work, const sdt_instruction *instruction) {
    sdt_driver *driver = work->driver;
    sdt_context *context = &driver->context;
    size_t start = sdt_push_subject(driver, sdt_take_text(work));
    uint64_t serial = ++context->subjects_taken;
    const sdt_instruction *each = instruction + 1, *end = sdt_block_end(instruction);
    while (each < end && !choice_fits(work, each, start, serial)) each = sdt_block_end(each);
    sdt_span subject = sdt_subject(driver, start, context->subjects.length);
    context->subjects.length = start;
    if (each < end) {
        sdt_interpreter_execute(work, each + 1 + (each->a == SDT_CASE_TEMPLATE ? each->b : 0), sdt_block_end(each));
        return;
    }
    sdt_fault *fault = sdt_interpreter_reject(work, instruction->a);
    if (fault) sdt_faults_show(&driver->faults, &fault->message, "", subject, " is not allowed here");
}

/* Pushes a copy of a stretch of the stack of subjects. */
static void choice_copy_subject(sdt_driver *driver, size_t start, size_t stop) {
    sdt_bytes *subjects = &driver->context.subjects;
    uint8_t *to = sdt_bytes_extend(driver->control, subjects, stop - start);
    memcpy(to, subjects->at + start, stop - start);
}

/* Pushes the text of the arm whose pattern is this terminal. */
static void choice_replace_one(sdt_reduction *work, const sdt_instruction *instruction, uint32_t terminal) {
    const sdt_instruction *each = instruction + 1, *end = sdt_block_end(instruction);
    while (each < end && (uint32_t)each->b != terminal) each = sdt_block_end(each);
    if (each == end) return;
    sdt_interpreter_begin_run(work);
    work->driver->context.replace_depth++;
    sdt_interpreter_execute(work, each + 1, sdt_block_end(each));
    work->driver->context.replace_depth--;
    sdt_push_subject(work->driver, *sdt_interpreter_take_arguments(work, 1, true));
}

/* The result grows on the stack of subjects, just above its own subject. */
SDT_API void sdt_choice_replace(sdt_reduction *work, const sdt_instruction *instruction) {
    sdt_driver *driver = work->driver;
    sdt_context *context = &driver->context;
    const uint8_t *may_start = driver->tables->pattern_starts + (size_t)instruction->a * 256;
    size_t start = sdt_push_subject(driver, *sdt_interpreter_take_arguments(work, 1, true));
    size_t stop = context->subjects.length, copied = start;
    size_t outer = context->matched, outer_length = context->matched_length;
    uint64_t serial = ++context->subjects_taken;
    for (size_t at = start; at < stop; at++) {
        if (!may_start[context->subjects.at[at]]) continue;
        sdt_span subject = sdt_subject(driver, start, stop);
        const sdt_match *match = choice_scan(driver, subject, serial, at - start, instruction->a);
        sdt_control_spend(driver->control, 1);
        if (!match) continue;
        choice_copy_subject(driver, copied, at);
        copied = start + match->end;
        context->matched = at, context->matched_length = copied - at;
        choice_replace_one(work, instruction, match->terminal);
        if (context->subjects.length - stop > sdt_driver_work_limit(driver))
            sdt_control_fail(driver->control, SDT_TOO_LONG);
        at = copied - 1;
    }
    choice_copy_subject(driver, copied, stop);
    context->matched = outer, context->matched_length = outer_length;
    sdt_driver_write(driver, sdt_subject(driver, stop, context->subjects.length), work->origin);
    context->subjects.length = start;
}

SDT_API void sdt_choice_write_matched(const sdt_reduction *work) {
    size_t start = work->driver->context.matched, stop = start + work->driver->context.matched_length;
    if (start < stop) sdt_driver_write(work->driver, sdt_subject(work->driver, start, stop), work->origin);
}
