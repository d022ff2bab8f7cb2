#include "faults.h"

#include "table_format.h"
#include "utf8.h"

SDT_API void sdt_faults_free(sdt_fault_log *log) {
    sdt_bytes_free(&log->found);
    sdt_bytes_free(&log->texts);
}

SDT_API sdt_fault *sdt_faults_add(sdt_fault_log *log, uint64_t start, uint64_t stop) {
    size_t count = SDT_COUNT(sdt_fault, &log->found);
    const sdt_host *host = &log->input->control->host;
    if (log->is_muted || log->has_more) return NULL;
    if (!log->most && !(log->most = host->most_faults ? host->most_faults(host->context) : SDT_MOST_FAULTS))
        sdt_control_fail(log->input->control, SDT_STOPPED);
    for (size_t i = 0; i < count; i++)
        if (SDT_ARRAY(sdt_fault, &log->found)[i].at.place.offset == start) return NULL;
    log->more_lookahead = log->lookahead;
    if ((log->has_more = count >= log->most)) return NULL;
    sdt_fault fault;
    memset(&fault, 0, sizeof fault);
    fault.at = sdt_faults_excerpt(log, start, stop);
    fault.lookahead = log->lookahead;
    *SDT_PUSH(log->input->control, sdt_fault, &log->found) = fault;
    return &SDT_LAST(sdt_fault, &log->found);
}

SDT_API void sdt_faults_say(sdt_fault_log *log, sdt_fault_text *text, sdt_span words) {
    if (!text->length) text->start = log->texts.length;
    sdt_bytes_append(log->input->control, &log->texts, words.at, words.length);
    text->length += words.length;
}

SDT_API void sdt_faults_show(sdt_fault_log *log, sdt_fault_text *text, const char *before, sdt_span shown,
                             const char *after) {
    const uint8_t *cut = shown.at, *end = shown.at + shown.length;
    for (int count = 0; cut < end && count < SDT_LONGEST_SHOWN_TEXT; count++) sdt_utf8_next(&cut, end);
    shown.length = (size_t)(cut - shown.at);
    sdt_faults_say(log, text, sdt_span_of(before));
    sdt_faults_say(log, text, sdt_span_of(shown.length ? "`" : "the empty text"));
    sdt_faults_say(log, text, shown);
    sdt_faults_say(log, text, sdt_span_of(cut < end ? "...`" : shown.length ? "`" : ""));
    sdt_faults_say(log, text, sdt_span_of(after));
}

/* Copies the input between two offsets, which it clamps to what is held. */
static sdt_fault_text faults_copy_input(sdt_fault_log *log, uint64_t start, uint64_t stop) {
    const sdt_input_text *input = log->input;
    sdt_fault_text copy = {log->texts.length, 0};
    uint64_t end = input->base.offset + input->data.length;
    for (uint64_t offset = start > input->base.offset ? start : input->base.offset; offset < stop && offset < end;) {
        const uint8_t *at = input->data.at + (offset++ - input->base.offset);
        sdt_bytes_put(input->control, &log->texts, at == input->sentinel ? input->hidden : *at);
        copy.length++;
    }
    return copy;
}

SDT_API sdt_excerpt sdt_faults_excerpt(sdt_fault_log *log, uint64_t start, uint64_t stop) {
    const sdt_input_text *input = log->input;
    sdt_excerpt excerpt = {sdt_input_recall(input, start), stop - start, start >= input->base.offset, {0, 0}, {0, 0}};
    if (!excerpt.has_text) return excerpt;
    excerpt.before = faults_copy_input(log, start > SDT_EXCERPT_BYTES ? start - SDT_EXCERPT_BYTES : 0, start);
    excerpt.after = faults_copy_input(log, start, start + SDT_EXCERPT_BYTES);
    return excerpt;
}

SDT_API void sdt_faults_retract(sdt_fault_log *log, uint64_t last_end) {
    log->has_more = log->has_more && log->more_lookahead < last_end;
    while (log->found.length && SDT_LAST(sdt_fault, &log->found).lookahead >= last_end)
        log->found.length -= sizeof(sdt_fault);
}
