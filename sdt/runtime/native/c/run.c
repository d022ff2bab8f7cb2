/* The twin of runtime/run.py, and of the functions in runtime/reader.py that handle chunks. */
#include "run.h"

#include "comments.h"

/* A flush walks the stack. To stay linear, it waits for a byte of input for each symbol beyond this many. */
enum { run_SHALLOW_STACK = 256 };

SDT_API sdt_run *sdt_run_start(const sdt_tables *tables, const sdt_host *host, int64_t max_output, bool is_mapping) {
    sdt_run *run = calloc(1, sizeof *run);
    if (!run) return NULL;
    run->tables = tables;
    if (host) run->control.host = *host;
    sdt_input_init(&run->input, &run->control, tables->keeps_line_ends, tables->preserves);
    sdt_driver_init(&run->driver, tables, &run->input, max_output, is_mapping);
    sdt_reader_init(&run->reader, tables, &run->control, &run->driver);
    sdt_reader_init(&run->recogniser, tables, &run->control, NULL);
    sdt_reader_init(&run->trial, tables, &run->control, NULL);
    for (int i = 0; i < 2; i++) sdt_reader_init(&run->checkpoints[i], tables, &run->control, NULL);
    return run;
}

SDT_API void sdt_run_free(sdt_run *run) {
    if (!run) return;
    sdt_input_free(&run->input);
    sdt_driver_free(&run->driver);
    sdt_reader_free(&run->reader);
    sdt_reader_free(&run->recogniser);
    sdt_reader_free(&run->trial);
    for (int i = 0; i < 2; i++) sdt_reader_free(&run->checkpoints[i]);
    sdt_bytes_free(&run->offsets);
    free(run);
}

SDT_API void sdt_run_set_width(sdt_run *run, int64_t width) {
    run->driver.renderer.layout.width = width < INT32_MAX ? width : INT32_MAX;
}

SDT_API bool sdt_run_preset(sdt_run *run, size_t table, sdt_span key, sdt_span value) {
    if (table >= run->tables->symbol_table_count) return false;
    if (setjmp(run->control.escape)) return false;
    sdt_context_preset(&run->driver, table, key, value);
    return true;
}

/* ---- Reading ---- */

/* Reads up to `stop`. At an error, the recogniser reads up to the error, and the older checkpoint nearly so. */
static sdt_status run_read(sdt_run *run, uint64_t stop, bool final) {
    sdt_status status = sdt_reader_read(&run->reader, &run->input, stop, final);
    if (status == SDT_MORE || status == SDT_DONE) return status;
    if (run->tables->newline == SDT_NONE) sdt_faults_retract(&run->driver.faults, run->reader.parser.last_end);
    sdt_reader_read(&run->recogniser, &run->input, stop, final);
    if (run->keeps_checkpoints && run->recogniser.position > SDT_REWIND) {
        run->checkpoints[run->older].parser.bound = run->recogniser.position - SDT_REWIND;
        sdt_reader_read(&run->checkpoints[run->older], &run->input, stop, final);
    }
    return status;
}

/* A missing or extra final line end is no error, so this chooses where the input ends. It gives the first ending that
 * completes the parse: as it is, with a line end supplied, or with ever fewer. Failing that, it gives the longest that
 * is only unfinished. */
static uint64_t run_best_ending(sdt_run *run, uint64_t content_end) {
    sdt_input_text *input = &run->input;
    uint64_t stops[SDT_MOST_ENDINGS + 2] = {input->end}, line_ends = input->end - content_end, unfinished = 0;
    size_t count = 1;
    if (!input->end || sdt_input_content_end(input, input->end - 1) == input->end) stops[count++] = input->end + 1;
    for (uint64_t kept = line_ends > SDT_MOST_ENDINGS ? SDT_MOST_ENDINGS + 1 : line_ends; kept-- > 0;)
        stops[count++] = content_end + kept;
    bool is_unfinished = false;
    for (size_t i = 0; i < count; i++) {
        sdt_reader_copy(&run->trial, &run->reader);
        if (sdt_reader_read(&run->trial, input, stops[i], true) == SDT_DONE) return stops[i];
        if (run->trial.position == stops[i] && stops[i] >= unfinished) unfinished = stops[i], is_unfinished = true;
    }
    return is_unfinished ? unfinished : input->end;
}

/* Reads as far as later input cannot change. The line ends that close a chunk might be final ones, so they wait for
 * the next chunk, unless `eager` is set and the input could end with all of them. */
static sdt_status run_read_available(sdt_run *run, bool final, bool eager) {
    sdt_input_text *input = &run->input;
    if (run->is_hasty) return sdt_reader_read(&run->reader, input, run->ending = input->end, true);
    uint64_t content_end = sdt_input_content_end(input, run->reader.position);
    sdt_status status = run_read(run, content_end, false);
    if (status == SDT_MORE && input->is_broken) {
        sdt_reader_copy(&run->recogniser, &run->reader);
        return SDT_BAD_ENCODING;
    }
    if (status != SDT_MORE || !(final || (eager && content_end < input->end))) return status;
    uint64_t stop = run->ending = run_best_ending(run, content_end);
    if (stop > input->end) sdt_input_supply_line_end(input);
    return final || stop == input->end ? run_read(run, stop, final) : SDT_MORE;
}

/* ---- Streaming ---- */

static void run_make_checkpoint(sdt_run *run) {
    if (!run->keeps_checkpoints || run->reader.position < run->checkpoints[!run->older].position + SDT_REWIND) return;
    sdt_reader_copy(&run->checkpoints[run->older], &run->reader);
    run->older = !run->older;
}

/* The first offset whose text a reader still needs. */
static uint64_t run_unparsed_from(const sdt_reader *reader) {
    return reader->held.stop ? reader->held.start : reader->position;
}

/* Remembers the places before `stop` to which a message may yet point: open brackets, items and entries. */
static void run_remember_places(sdt_run *run, uint64_t stop) {
    const sdt_bytes *marks = &run->reader.parser.marks;
    run->offsets.length = 0;
    for (size_t i = 1; i < SDT_COUNT(sdt_mark, marks); i++)
        *SDT_PUSH(&run->control, uint64_t, &run->offsets) = SDT_ARRAY(sdt_mark, marks)[i].token_start;
    sdt_context_add_offsets(&run->driver, stop, &run->offsets);
    sdt_input_remember(&run->input, SDT_ARRAY(uint64_t, &run->offsets), SDT_COUNT(uint64_t, &run->offsets), stop);
}

/* Drops the input that no reader needs, nor the driver, which needs it from `offset`. */
static void run_forget_before(sdt_run *run, uint64_t offset) {
    sdt_input_text *input = &run->input;
    sdt_reader *reader = &run->reader;
    if (sdt_reader_awaits_base_level(reader)) return;
    if (run_unparsed_from(reader) < offset) offset = run_unparsed_from(reader);
    uint64_t rewound = run_unparsed_from(&run->checkpoints[run->older]) + (SDT_CONTEXT - SDT_REWIND);
    if (run->keeps_checkpoints && rewound < offset) offset = rewound;
    offset = sdt_input_character_start(input, offset > SDT_CONTEXT ? offset - SDT_CONTEXT : 0);
    if (offset - input->base.offset < SDT_CONTEXT || offset - input->base.offset < input->end - offset) return;
    if (offset - input->base.offset < SDT_COUNT(sdt_mark, &reader->parser.marks) * sizeof(sdt_place))
        return; /* the places of a deep stack could take more room than the text */
    run_remember_places(run, offset);
    sdt_input_discard(input, sdt_input_locate(input, input->base, offset));
}

/* Renders the committed output, which no later reduction can change, and forgets the input behind it. */
static void run_flush(sdt_run *run) {
    const sdt_tables *tables = run->tables;
    sdt_parser *parser = &run->reader.parser;
    if (tables->preserves && !tables->keeps_line_ends && !run->input.first_line_end) return;
    const sdt_mark *marks = SDT_ARRAY(sdt_mark, &parser->marks);
    size_t count = SDT_COUNT(sdt_mark, &parser->marks), committed_count = count;
    while (committed_count > 1 && !marks[committed_count - 1].state->is_committed) committed_count--;
    size_t committed = committed_count < count ? marks[committed_count].span_start : run->driver.buffer.items.length;
    if (tables->streams && committed)
        sdt_driver_flush(&run->driver, &parser->marks, committed_count, parser->last_end, false);

    uint64_t needed = run->input.end;
    if (tables->reads_source) needed = committed_count < count ? marks[committed_count].previous_end : parser->last_end;
    else if (tables->site_count && committed_count < count) needed = marks[committed_count].token_start;
    if (tables->reads_comments) needed = sdt_before_trivia(&run->input, &run->driver.trivia, needed, 0);
    if (run->driver.is_mapping || (tables->edits_lines && run->driver.held_size)) needed = run->input.base.offset;
    run_make_checkpoint(run);
    run_forget_before(run, needed);
    sdt_trivia_forget_before(&run->driver.trivia, needed);
    sdt_reader_copy(&run->recogniser, &run->reader);
    run->unflushed = 0;
}

/* A source map cannot stream if lines are edited, whose segments move, or if a preamble maps to the whole input. */
static bool run_may_flush(const sdt_run *run) {
    const sdt_tables *tables = run->tables;
    if (run->unflushed + run_SHALLOW_STACK + 1 < SDT_COUNT(sdt_mark, &run->reader.parser.marks)) return false;
    bool has_preamble = tables->preamble.code < tables->preamble.code_end;
    return !tables->reads_twice && !(run->driver.is_mapping && (tables->edits_lines || has_preamble));
}

/* ---- From the first chunk to the last ---- */

/* Before the second reading, for `later`. The whole input is held, and is known to parse. */
static void run_rewind(sdt_run *run) {
    sdt_context_end_reading(&run->driver);
    sdt_driver_rewind(&run->driver);
    sdt_reader_free(&run->reader);
    memset(&run->reader, 0, sizeof run->reader);
    sdt_reader_init(&run->reader, run->tables, &run->control, &run->driver);
    sdt_reader_begin(&run->reader);
}

static sdt_status run_finish(sdt_run *run) {
    sdt_parser *parser = &run->reader.parser;
    if (run->driver.context.keeps_by_products) sdt_context_keep_by_products(&run->driver);
    sdt_context_end_reading(&run->driver);
    if (run->driver.faults.found.length) return SDT_FAULTED;
    if (run->tables->preserves) sdt_driver_copy(&run->driver, parser->last_end, run->input.end);
    sdt_driver_flush(&run->driver, &parser->marks, SDT_COUNT(sdt_mark, &parser->marks), parser->last_end, true);
    sdt_buffer_free(&run->driver.buffer); /* which leaves room for the caller's copy of the output */
    return SDT_DONE;
}

static sdt_status run_take(sdt_run *run, sdt_span chunk, bool final) {
    sdt_input_text *input = &run->input;
    sdt_reader *reader = &run->reader;
    if (!reader->parser.marks.length) {
        sdt_context_begin(&run->driver);
        sdt_reader_begin(reader);
        if (!run->is_hasty) sdt_reader_begin(&run->recogniser);
        for (int i = 0; i < 2 && run->keeps_checkpoints && !run->is_hasty; i++)
            sdt_reader_begin(&run->checkpoints[i]);
    }
    run->unflushed += chunk.length;
    bool flushes = run_may_flush(run);
    sdt_input_append(input, chunk, final);
    /* A long token is scanned again only when its text has doubled. */
    if (!(final || input->is_broken || input->end >= run->retry_at)) return SDT_MORE;
    sdt_status status = run_read_available(run, final, flushes && run->tables->streams);
    uint64_t unread = input->end - reader->position;
    run->retry_at = unread > SDT_CONTEXT ? input->end + unread : 0;
    if (status == SDT_DONE && run->tables->reads_twice) {
        run_rewind(run);
        status = run_read(run, run->ending, true);
    }
    if (status == SDT_MORE && flushes) run_flush(run);
    if (run->tables->makes_tree) sdt_driver_give_records(&run->driver);
    else if (status == SDT_DONE) status = run_finish(run);
    return status;
}

static sdt_status run_take_tokens(sdt_run *run, const sdt_bytes *tokens) {
    sdt_context_begin(&run->driver);
    sdt_reader_begin(&run->reader);
    sdt_status status = sdt_reader_take_tokens(&run->reader, &run->input, tokens);
    if (status == SDT_DONE && run->tables->reads_twice) {
        run_rewind(run);
        status = sdt_reader_take_tokens(&run->reader, &run->input, tokens);
    }
    return status == SDT_DONE ? run_finish(run) : status;
}

/* ---- The entry points, to which a failure jumps ---- */

static sdt_status run_fail(sdt_run *run) {
    sdt_input_close_window(&run->input);
    return run->status = run->control.failure;
}

/* Empties the output. False if the run has ended. */
static bool run_resume(sdt_run *run, sdt_span *output) {
    output->at = (const uint8_t *)"";
    output->length = run->driver.output.length = 0;
    return run->status == SDT_MORE;
}

static sdt_status run_pause(sdt_run *run, sdt_status status, sdt_span *output) {
    if ((output->length = run->driver.output.length)) output->at = run->driver.output.at;
    return run->status = status;
}

SDT_API sdt_status sdt_run_feed(sdt_run *run, sdt_span chunk, bool final, sdt_span *output) {
    if (!run_resume(run, output)) return run->status;
    if (setjmp(run->control.escape)) return run_fail(run);
    return run_pause(run, run_take(run, chunk, final), output);
}

SDT_API sdt_status sdt_run_translate_tokens(sdt_run *run, const sdt_bytes *tokens, sdt_span *output) {
    if (!run_resume(run, output)) return run->status;
    if (setjmp(run->control.escape)) return run_fail(run);
    return run_pause(run, run_take_tokens(run, tokens), output);
}

SDT_API sdt_status sdt_run_skim(sdt_run *run, sdt_span text, uint64_t base) {
    if (setjmp(run->control.escape)) return run_fail(run);
    run->input.keeps_line_ends = true;
    run->input.base.offset = run->input.end = base;
    sdt_input_append(&run->input, text, true);
    if (run->input.is_broken) return run->status = SDT_BAD_ENCODING;
    return run->status = sdt_reader_read(&run->recogniser, &run->input, run->input.end, false);
}

SDT_API bool sdt_run_expects(sdt_run *run, uint32_t terminal) {
    if (setjmp(run->control.escape)) return false;
    return run->recogniser.parser.marks.length && sdt_parser_fits(&run->recogniser.parser, terminal);
}

SDT_API sdt_place sdt_run_place(const sdt_run *run) {
    const sdt_input_text *input = &run->input;
    if (!input->data.at) return input->base;
    if (run->status == SDT_BAD_ENCODING) return sdt_input_locate(input, input->base, input->end);
    uint64_t offset = run->recogniser.position, content_end = sdt_input_content_end(input, 0);
    if (run->status >= SDT_TOO_LONG) { /* the parser's loop does not keep `position` up to date */
        const sdt_reader *reader = &run->reader;
        offset = reader->parser.last_end > reader->position ? reader->parser.last_end : reader->position;
    }
    return sdt_input_locate(input, input->base, offset < content_end ? offset : content_end);
}
