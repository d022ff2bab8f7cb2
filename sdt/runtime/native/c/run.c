/* runtime/run.py, reading.py and endings.py define what happens here. */
#include "run.h"

#include <stdlib.h>

enum { job_SHALLOW = 256 }; /* symbols; work on a deeper stack waits until as much input has come */

SDT_API sdt_job *sdt_job_start(const sdt_tables *tables, const sdt_host *host, int64_t max_output, bool is_mapping) {
    sdt_job *job = calloc(1, sizeof *job);
    if (!job) return NULL;
    job->tables = tables;
    if (host) job->control.host = *host;
    sdt_input_init(&job->input, &job->control, tables->keeps_line_ends, tables->preserves);
    sdt_driver_init(&job->driver, tables, &job->input, max_output, is_mapping);
    sdt_reader_init(&job->reader, tables, &job->control, &job->driver);
    sdt_reader_init(&job->witness, tables, &job->control, NULL);
    sdt_reader_init(&job->trial, tables, &job->control, NULL);
    for (int i = 0; i < 2; i++) sdt_reader_init(&job->checkpoints[i], tables, &job->control, NULL);
    return job;
}

SDT_API void sdt_job_free(sdt_job *job) {
    if (!job) return;
    sdt_input_free(&job->input);
    sdt_driver_free(&job->driver);
    sdt_reader_free(&job->reader);
    sdt_reader_free(&job->witness);
    sdt_reader_free(&job->trial);
    for (int i = 0; i < 2; i++) sdt_reader_free(&job->checkpoints[i]);
    free(job);
}

/* ---- Reading ---- */

static sdt_status job_read(sdt_job *job, uint64_t stop, bool final) {
    sdt_status status = sdt_reader_read(&job->reader, &job->input, stop, final);
    if (status == SDT_MORE || status == SDT_DONE) return status;
    sdt_reader_read(&job->witness, &job->input, stop, final);
    if (job->keeps_checkpoints && job->witness.position > SDT_REWIND) {
        job->checkpoints[job->older].parser.bound = job->witness.position - SDT_REWIND;
        sdt_reader_read(&job->checkpoints[job->older], &job->input, stop, final);
    }
    return status;
}

/* Where the input should end: with the most line ends that complete it, or else that leave it unfinished. */
static uint64_t job_best_ending(sdt_job *job, uint64_t content_end) {
    sdt_input *input = &job->input;
    uint64_t stops[SDT_MOST_ENDINGS + 2] = {input->end}, line_ends = input->end - content_end, unfinished = 0;
    size_t count = 1;
    if (!input->end || sdt_input_content_end(input, input->end - 1) == input->end) stops[count++] = input->end + 1;
    for (uint64_t kept = line_ends > SDT_MOST_ENDINGS ? SDT_MOST_ENDINGS + 1 : line_ends; kept-- > 0;)
        stops[count++] = content_end + kept;
    bool is_unfinished = false;
    for (size_t i = 0; i < count; i++) {
        sdt_reader_copy(&job->trial, &job->reader);
        if (sdt_reader_read(&job->trial, input, stops[i], true) == SDT_DONE) return stops[i];
        if (job->trial.position == stops[i] && stops[i] >= unfinished) unfinished = stops[i], is_unfinished = true;
    }
    return is_unfinished ? unfinished : input->end;
}

/* Reads what is certain. Line ends at the end of a part wait for the next, unless `eager` finds them safe. */
static sdt_status job_read_available(sdt_job *job, bool final, bool eager) {
    sdt_input *input = &job->input;
    uint64_t content_end = sdt_input_content_end(input, job->reader.position);
    sdt_status status = job_read(job, content_end, false);
    if (status == SDT_MORE && input->is_broken) {
        sdt_reader_copy(&job->witness, &job->reader);
        return SDT_BAD_ENCODING;
    }
    if (status != SDT_MORE || !(final || (eager && content_end < input->end))) return status;
    uint64_t stop = job_best_ending(job, content_end);
    if (stop > input->end) sdt_input_supply_line_end(input);
    return final || stop == input->end ? job_read(job, stop, final) : SDT_MORE;
}

/* ---- Streaming ---- */

static void job_make_checkpoint(sdt_job *job) {
    if (!job->keeps_checkpoints || job->reader.position < job->checkpoints[!job->older].position + SDT_REWIND) return;
    sdt_reader_copy(&job->checkpoints[job->older], &job->reader);
    job->older = !job->older;
}

static uint64_t job_unread(const sdt_reader *reader) {
    return reader->held.stop ? reader->held.start : reader->position;
}

/* Drops the text that neither the driver, which needs it from `offset`, nor a reader has a use for. */
static void job_forget_before(sdt_job *job, uint64_t offset) {
    sdt_input *input = &job->input;
    sdt_reader *reader = &job->reader;
    if (sdt_reader_awaits_base_level(reader)) return;
    if (job_unread(reader) < offset) offset = job_unread(reader);
    uint64_t rewound = job_unread(&job->checkpoints[job->older]) + (SDT_CONTEXT - SDT_REWIND);
    if (job->keeps_checkpoints && rewound < offset) offset = rewound;
    offset = sdt_input_character_start(input, offset > SDT_CONTEXT ? offset - SDT_CONTEXT : 0);
    if (offset - input->base.offset < SDT_CONTEXT || offset - input->base.offset < input->end - offset) return;
    sdt_place place = input->base;
    sdt_mark *marks = SDT_ARRAY(sdt_mark, &reader->parser.marks);
    for (size_t i = 0; i < SDT_COUNT(sdt_mark, &reader->parser.marks) && marks[i].first < offset; i++) {
        if (marks[i].first < place.offset) continue;
        place = sdt_input_locate(input, place, marks[i].first);
        marks[i].line = place.line;
        marks[i].column = place.column;
    }
    sdt_input_discard(input, sdt_input_locate(input, place, offset));
}

/* Gives up the output that no reduction will touch again, and the input behind it. */
static void job_flush(sdt_job *job) {
    const sdt_tables *tables = job->tables;
    sdt_parser *parser = &job->reader.parser;
    if (tables->preserves && !tables->keeps_line_ends && !job->input.first_line_end) return;
    const sdt_mark *marks = SDT_ARRAY(sdt_mark, &parser->marks);
    size_t count = SDT_COUNT(sdt_mark, &parser->marks), firm_count = count;
    while (firm_count > 1 && !marks[firm_count - 1].state->is_committed) firm_count--;
    if (tables->streams && (firm_count < count ? marks[firm_count].out : job->driver.store.buffer.length))
        sdt_driver_flush(&job->driver, &parser->marks, firm_count, parser->last_end, false);

    uint64_t needed = job->input.end;
    if (tables->reads_source) needed = firm_count < count ? marks[firm_count].from : parser->last_end;
    else if (tables->calls_xml && firm_count < count) needed = marks[firm_count].first;
    job_make_checkpoint(job);
    job_forget_before(job, needed);
    sdt_trivia_forget_before(&job->driver.trivia, needed);
    sdt_reader_copy(&job->witness, &job->reader);
    job->unflushed = 0;
}

static void job_finish(sdt_job *job) {
    sdt_parser *parser = &job->reader.parser;
    if (job->tables->preserves) sdt_driver_copy(&job->driver, parser->last_end, job->input.end);
    sdt_driver_flush(&job->driver, &parser->marks, SDT_COUNT(sdt_mark, &parser->marks), parser->last_end, true);
}

static sdt_status job_take(sdt_job *job, sdt_span chunk, bool final) {
    sdt_input *input = &job->input;
    sdt_reader *reader = &job->reader;
    if (!reader->parser.marks.length) {
        sdt_reader_begin(reader);
        sdt_reader_begin(&job->witness);
        for (int i = 0; i < 2 && job->keeps_checkpoints; i++) sdt_reader_begin(&job->checkpoints[i]);
    }
    job->unflushed += chunk.length;
    bool flushes = job->unflushed + job_SHALLOW + 1 >= SDT_COUNT(sdt_mark, &reader->parser.marks);
    flushes = flushes && !job->driver.is_mapping;
    sdt_input_append(input, chunk, final);
    /* A long token is scanned again only when its text has doubled. */
    if (!(final || input->is_broken || input->end >= job->retry_at)) return SDT_MORE;
    sdt_status status = job_read_available(job, final, flushes && job->tables->streams);
    uint64_t pending = input->end - reader->position;
    job->retry_at = pending > SDT_CONTEXT ? input->end + pending : 0;
    if (status == SDT_DONE) job_finish(job);
    if (status == SDT_MORE && flushes) job_flush(job);
    return status;
}

/* ---- The entry points, to which a failure jumps ---- */

static sdt_status job_fail(sdt_job *job) {
    sdt_input_close_window(&job->input);
    return job->status = job->control.failure;
}

SDT_API sdt_status sdt_job_feed(sdt_job *job, sdt_span chunk, bool final, sdt_span *output) {
    output->at = (const uint8_t *)"";
    output->length = job->driver.output.length = 0;
    if (job->status != SDT_MORE) return job->status;
    if (setjmp(job->control.escape)) return job_fail(job);
    job->status = job_take(job, chunk, final);
    if ((output->length = job->driver.output.length)) output->at = job->driver.output.at;
    return job->status;
}

SDT_API sdt_status sdt_job_skim(sdt_job *job, sdt_span text, uint64_t base) {
    if (setjmp(job->control.escape)) return job_fail(job);
    job->input.keeps_line_ends = true;
    job->input.base.offset = job->input.end = base;
    sdt_input_append(&job->input, text, true);
    if (job->input.is_broken) return job->status = SDT_BAD_ENCODING;
    return job->status = sdt_reader_read(&job->witness, &job->input, job->input.end, false);
}

SDT_API bool sdt_job_expects(sdt_job *job, uint32_t terminal) {
    if (setjmp(job->control.escape)) return false;
    return job->witness.parser.marks.length && sdt_parser_fits(&job->witness.parser, terminal);
}

SDT_API sdt_place sdt_job_place(const sdt_job *job) {
    const sdt_input *input = &job->input;
    if (!input->data.at) return input->base;
    if (job->status == SDT_BAD_ENCODING) return sdt_input_locate(input, input->base, input->end);
    if (job->status == SDT_NOT_XML && job->driver.not_xml_at >= input->base.offset)
        return sdt_input_locate(input, input->base, job->driver.not_xml_at);
    uint64_t offset = job->witness.position, content_end = sdt_input_content_end(input, 0);
    if (job->status >= SDT_TOO_LONG) { /* the loop does not keep the reader's position up to date */
        const sdt_reader *reader = &job->reader;
        offset = reader->parser.last_end > reader->position ? reader->parser.last_end : reader->position;
    }
    return sdt_input_locate(input, input->base, offset < content_end ? offset : content_end);
}
