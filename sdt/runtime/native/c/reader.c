#include "reader.h"

#include "utf8.h"

enum { reader_GO_ON = -1 }; /* in place of an sdt_status: reading goes on */

/* What became of a match. reader_STARTS_LINE leaves it unread: the held NEWLINE must go to the parser first. */
typedef enum { reader_USED, reader_REFUSED, reader_STARTS_LINE } reader_verdict;

static int64_t reader_ask_host(const sdt_reader *reader, sdt_window_kind kind, uint32_t terminal, uint64_t position) {
    const sdt_host *host = &reader->parser.control->host;
    const sdt_window *window = kind == SDT_IN_NEWLINE ? &reader->newline_text : reader->window;
    if (!host->match) sdt_control_fail(reader->parser.control, SDT_STOPPED);
    int64_t end = host->match(host->context, window, kind, terminal, (size_t)(position - window->base));
    if (end < -1) sdt_control_fail(reader->parser.control, SDT_STOPPED);
    return end < 0 ? end : end + (int64_t)window->base;
}

static int64_t reader_match(void *reader, uint32_t terminal, uint64_t position) {
    return reader_ask_host(reader, SDT_IN_INPUT, terminal, position);
}

static int64_t reader_match_in_newline(void *reader, uint32_t terminal, uint64_t position) {
    return reader_ask_host(reader, SDT_IN_NEWLINE, terminal, position);
}

SDT_API void sdt_reader_init(sdt_reader *reader, const sdt_tables *tables, sdt_control *control, sdt_driver *driver) {
    reader->parser.tables = tables;
    reader->parser.control = control;
    reader->parser.driver = driver;
    reader->parser.bound = UINT64_MAX;
    sdt_scan_init(&reader->scan, &tables->scanner, reader_match, reader);
    sdt_scan_init(&reader->comment_scan, &tables->scanner, reader_match_in_newline, reader);
}

SDT_API void sdt_reader_free(sdt_reader *reader) {
    sdt_bytes_free(&reader->parser.marks);
    sdt_bytes_free(&reader->parser.trial);
    sdt_bytes_free(&reader->parser.chains);
    sdt_bytes_free(&reader->levels);
    sdt_bytes_free(&reader->matches);
    sdt_bytes_free(&reader->comment_matches);
    sdt_scan_free(&reader->scan);
    sdt_scan_free(&reader->comment_scan);
}

SDT_API void sdt_reader_begin(sdt_reader *reader) {
    sdt_mark bottom = {sdt_tables_state(reader->parser.tables, 0), 0, 0, 0, 0, 1};
    *SDT_PUSH(reader->parser.control, sdt_mark, &reader->parser.marks) = bottom;
    *SDT_PUSH(reader->parser.control, int64_t, &reader->levels) = 0;
}

SDT_API void sdt_reader_copy(sdt_reader *copy, const sdt_reader *reader) {
    const sdt_parser *parser = &reader->parser;
    copy->parser.marks.length = copy->levels.length = 0;
    sdt_bytes_append(parser->control, &copy->parser.marks, parser->marks.at, parser->marks.length);
    sdt_bytes_append(parser->control, &copy->levels, reader->levels.at, reader->levels.length);
    copy->parser.last_end = parser->last_end;
    copy->parser.nesting = parser->nesting;
    copy->position = reader->position;
    copy->held = reader->held;
    copy->pending_indents = reader->pending_indents;
    copy->first_line = reader->first_line;
}

static const uint8_t *reader_at(const sdt_reader *reader, uint64_t offset) {
    return reader->window->data + (offset - reader->window->base);
}

/* The careful path: gives the count of the matches, or SDT_SCAN_MORE. */
static int reader_scan(sdt_reader *reader, sdt_scan *scan, const sdt_window *window, size_t index, uint32_t mode,
                       sdt_bytes *matches) {
    sdt_control *control = reader->parser.control;
    void *ranked = sdt_bytes_reserve(control, matches, reader->parser.tables->terminal_count * sizeof(sdt_match));
    int count = sdt_scan_matches(scan, window->data, window->length, index, window->base, window->final, mode, ranked);
    if (count == SDT_SCAN_FAILED) sdt_control_fail(control, SDT_NO_MEMORY);
    return count;
}

/* ---- Trivia, which only a driver needs ---- */

static void reader_note_comment(sdt_reader *reader, uint32_t terminal, uint64_t start, uint64_t stop) {
    sdt_parser *parser = &reader->parser;
    if (!parser->driver) return;
    if (sdt_tables_has_role(parser->tables, terminal, SDT_ROLE_KEPT)) {
        sdt_stretches_add(parser->control, &parser->driver->trivia.comments, start, stop);
        parser->follows_comment = true;
    }
    if (!parser->tables->reads_comments) return;
    sdt_span whole = {reader_at(reader, start), (size_t)(stop - start)}, text = sdt_utf8_trim(whole);
    start += (uint64_t)(text.at - whole.at);
    if (text.length)
        sdt_stretches_add(parser->control, &parser->driver->trivia.all_comments, start, start + text.length);
}

/* Notes the comments within a NEWLINE, whose pattern may include them. */
static void reader_note_comments_in(sdt_reader *reader, uint64_t start, uint64_t stop) {
    const sdt_tables *tables = reader->parser.tables;
    if (!tables->has_comments || !reader->parser.driver) return;
    sdt_window text = {reader_at(reader, start), (size_t)(stop - start), start, true};
    reader->newline_text = text;
    for (size_t index = 0; index < text.length; index++) {
        if (tables->may_start_comment[text.data[index]] &&
            reader_scan(reader, &reader->comment_scan, &text, index, tables->comment_mode, &reader->comment_matches)) {
            sdt_match match = *SDT_ARRAY(sdt_match, &reader->comment_matches);
            reader_note_comment(reader, match.terminal, start + index, start + match.end);
            index = match.end - 1;
        }
    }
}

/* Notes the comments within the held NEWLINE. The index is sorted, so this must precede noting any later comment. */
static void reader_search_held(sdt_reader *reader) {
    if (reader->is_held_unsearched && reader->held.stop)
        reader_note_comments_in(reader, reader->held.start, reader->held.stop);
    reader->is_held_unsearched = false;
}

static void reader_note_line_break(sdt_reader *reader, uint64_t stop) {
    sdt_parser *parser = &reader->parser;
    if (!parser->driver || !parser->tables->removes_lines) return;
    sdt_bytes *breaks = &parser->driver->trivia.line_breaks;
    if (reader->held.stop && breaks->length) SDT_LAST(sdt_stretch, breaks).stop = stop;
    else sdt_stretches_add(parser->control, breaks, reader->position, stop);
}

/* Gives the parser a token if it fits, and notes the token's trivia if that holds a kept comment. */
static bool reader_take(sdt_reader *reader, int32_t terminal, uint64_t start, uint64_t stop) {
    sdt_parser *parser = &reader->parser;
    if (stop == start || !parser->follows_comment)
        return sdt_parser_take(parser, reader->window, (uint32_t)terminal, start, stop);
    sdt_trivia_index *trivia = &parser->driver->trivia;
    if (sdt_stretches_within(&trivia->comments, parser->last_end, start).count) {
        if (!sdt_parser_fits(parser, (uint32_t)terminal)) return false;
        sdt_stretch stretch = {parser->last_end, start, parser->nesting > 0};
        *SDT_PUSH(parser->control, sdt_stretch, &trivia->commented) = stretch;
    }
    if (!sdt_parser_take(parser, reader->window, (uint32_t)terminal, start, stop)) return false;
    parser->follows_comment = sdt_stretches_within(&trivia->comments, stop, UINT64_MAX).count > 0;
    return true;
}

/* ---- The off-side rule ---- */

/* The offset after the last line end from `start` to `stop`; `start` if there is none. */
static uint64_t reader_last_line(const sdt_reader *reader, uint64_t start, uint64_t stop) {
    const uint8_t *first = reader_at(reader, start), *at = reader_at(reader, stop);
    while (at > first && at[-1] != '\n') at--;
    return start + (uint64_t)(at - first);
}

/* The column that the margin at `line` reaches before `stop`. A form feed goes back to the first, as in CPython. */
static int64_t reader_width(const sdt_reader *reader, uint64_t line, uint64_t stop) {
    int64_t width = 0;
    for (const uint8_t *at = reader_at(reader, line), *end = reader_at(reader, stop); at < end; at++) {
        if (!SDT_UNLIKELY(*at != ' ')) width++;
        else if (sdt_is_blank(*at)) width = *at == '\f' ? 0 : width + SDT_TAB_WIDTH;
        else break;
    }
    return width;
}

/* The indentation of the line after the held NEWLINE. A form feed resets the column even if it lies past that token. */
static int64_t reader_next_width(const sdt_reader *reader) {
    sdt_held_newline held = reader->held;
    uint64_t line = held.stop < reader->position ? reader_last_line(reader, held.start, held.stop) : held.start;
    for (uint64_t at = line; line > held.start && at < reader->position && sdt_is_blank(*reader_at(reader, at)); at++)
        if (*reader_at(reader, at) == '\f') return reader_width(reader, line, reader->position);
    return held.width;
}

/* Before the first token: moves `first_line` past a line end in ignored text, if only a margin follows in that text. */
static void reader_follow_first_line(sdt_reader *reader, uint64_t stop) {
    while (stop > reader->position && sdt_is_blank(*reader_at(reader, stop - 1))) stop--;
    if (stop > reader->position && *reader_at(reader, stop - 1) == '\n') reader->first_line = stop;
}

static void reader_measure_base_level(sdt_reader *reader) {
    const sdt_window *window = reader->window;
    uint64_t line = reader->first_line > window->base ? reader->first_line : window->base;
    SDT_ARRAY(int64_t, &reader->levels)[0] = reader_width(reader, line, window->base + window->length);
}

/* Ignores a NEWLINE before the first token or within brackets, and otherwise holds it. False if it does not fit. */
static bool reader_hold_newline(sdt_reader *reader, uint64_t stop) {
    sdt_parser *parser = &reader->parser;
    if (parser->last_end && !parser->nesting) {
        if (!reader->held.stop && !sdt_parser_fits(parser, (uint32_t)parser->tables->newline)) return false;
        reader_search_held(reader);
        reader_note_line_break(reader, stop);
        sdt_held_newline held = {reader->position, stop, reader->held.stop ? reader->held.width : SDT_NONE};
        uint64_t line = reader_last_line(reader, held.start, stop);
        if (line > held.start) held.width = reader_width(reader, line, stop);
        reader->held = held;
        reader->is_held_unsearched = !parser->tables->removes_lines && !parser->tables->reads_comments;
    }
    if (!(reader->held.stop && reader->is_held_unsearched)) reader_note_comments_in(reader, reader->position, stop);
    return true;
}

static int64_t reader_level(const sdt_reader *reader) { return SDT_LAST(int64_t, &reader->levels); }

static bool reader_is_in_block(const sdt_reader *reader) { return SDT_COUNT(int64_t, &reader->levels) > 1; }

/* Gives the parser the held NEWLINE, and sets `pending_indents` for a next line of this width; SDT_NONE leaves the
 * level alone. */
static int reader_release_newline(sdt_reader *reader, int64_t width) {
    sdt_held_newline held = reader->held;
    reader->held.stop = 0;
    if (!reader_take(reader, reader->parser.tables->newline, held.start, held.stop)) return SDT_REJECTED;
    if (width == SDT_NONE) return reader_GO_ON;
    if (width > reader_level(reader)) {
        *SDT_PUSH(reader->parser.control, int64_t, &reader->levels) = width;
        reader->pending_indents = 1;
    }
    for (; reader_is_in_block(reader) && width < reader_level(reader); reader->pending_indents--)
        reader->levels.length -= sizeof(int64_t);
    if (width < reader_level(reader)) SDT_ARRAY(int64_t, &reader->levels)[0] = width;
    return width == reader_level(reader) ? reader_GO_ON : SDT_BAD_DEDENT;
}

static int reader_take_pending_indent(sdt_reader *reader) {
    const sdt_tables *tables = reader->parser.tables;
    int32_t terminal = reader->pending_indents > 0 ? tables->indent : tables->dedent;
    if (!reader_take(reader, terminal, reader->position, reader->position)) return SDT_BAD_INDENT;
    reader->pending_indents += reader->pending_indents > 0 ? -1 : 1;
    return reader_GO_ON;
}

/* One step at the end of the input: the held NEWLINE, else a DEDENT for an open block, else the end itself. */
static int reader_finish(sdt_reader *reader) {
    if (reader->held.stop) return reader_release_newline(reader, SDT_NONE);
    if (reader_is_in_block(reader)) {
        reader->levels.length -= sizeof(int64_t);
        reader->pending_indents = -1;
        return reader_GO_ON;
    }
    return reader_take(reader, SDT_END, reader->position, reader->position) ? SDT_DONE : SDT_REJECTED;
}

/* ---- Tokens ---- */

static reader_verdict reader_consider(sdt_reader *reader, sdt_match match) {
    unsigned roles = reader->parser.tables->roles[match.terminal];
    uint64_t stop = reader->window->base + match.end;
    if (roles & SDT_ROLE_IGNORED) {
        if (roles & SDT_ROLE_COMMENT) {
            reader_search_held(reader);
            reader_note_comment(reader, match.terminal, reader->position, stop);
        }
    } else if (roles & SDT_ROLE_NEWLINE) {
        if (!reader_hold_newline(reader, stop)) return reader_REFUSED;
    } else if (reader->held.stop) {
        return reader_STARTS_LINE;
    } else {
        bool is_first = sdt_reader_awaits_base_level(reader);
        if (!reader_take(reader, (int32_t)match.terminal, reader->position, stop)) return reader_REFUSED;
        if (is_first) reader_measure_base_level(reader);
    }
    if (sdt_reader_awaits_base_level(reader)) reader_follow_first_line(reader, stop);
    reader->position = stop;
    return reader_USED;
}

/* Skips plain white space and tries the fast path's token. reader_REFUSED leaves the decision to the careful path. */
static reader_verdict reader_try_fast_path(sdt_reader *reader, uint32_t mode) {
    const sdt_fast_path *path = &reader->parser.tables->fast_path;
    const uint8_t *data = reader->window->data, *start = reader_at(reader, reader->position), *stop = start;
    int32_t terminal = sdt_fast_path_scan(path, reader->window, sdt_fast_path_start(path, mode), &start, &stop);
    sdt_match match = {(uint32_t)terminal, (size_t)(stop - data)};
    reader->position = reader->window->base + (uint64_t)(start - data);
    return terminal < 0 ? reader_REFUSED : reader_consider(reader, match);
}

/* Reads one token, ignored or not. Gives reader_GO_ON, or the status with which reading stops. */
static int reader_step(sdt_reader *reader) {
    const sdt_window *window = reader->window;
    const sdt_parser *parser = &reader->parser;
    if (reader->pending_indents) return reader_take_pending_indent(reader);
    const sdt_state *state = SDT_LAST(sdt_mark, &parser->marks).state;
    uint32_t mode = reader->held.stop ? parser->tables->line_start_mode : state->mode;
    reader_verdict verdict = reader_try_fast_path(reader, mode);
    if (verdict == reader_REFUSED) {
        size_t index = (size_t)(reader->position - window->base);
        if (index == window->length) return window->final ? reader_finish(reader) : SDT_MORE;
        int count = reader_scan(reader, &reader->scan, window, index, mode, &reader->matches);
        if (count == SDT_SCAN_MORE) return SDT_MORE;
        for (int i = 0; i < count && verdict == reader_REFUSED; i++)
            verdict = reader_consider(reader, SDT_ARRAY(sdt_match, &reader->matches)[i]);
    }
    if (verdict == reader_USED) return reader_GO_ON;
    if (reader->held.stop) return reader_release_newline(reader, reader_next_width(reader));
    if (!sdt_reader_awaits_base_level(reader) || !sdt_is_blank(*reader_at(reader, reader->position)))
        return SDT_REJECTED;
    reader->position++; /* no NEWLINE takes the first line's margin */
    return reader_GO_ON;
}

SDT_API sdt_status sdt_reader_read(sdt_reader *reader, sdt_input_text *input, uint64_t stop, bool final) {
    sdt_window window = sdt_input_open_window(input, stop, final);
    int status;
    reader->window = &window;
    do {
        if (!(reader->held.stop || reader->pending_indents || reader->parser.follows_comment ||
              sdt_reader_awaits_base_level(reader)))
            reader->position = sdt_parser_take_plain_tokens(&reader->parser, &window, reader->position);
        sdt_control_spend(reader->parser.control, 1);
        status = reader->position < reader->parser.bound ? reader_step(reader) : SDT_MORE;
    } while (status == reader_GO_ON);
    reader->window = NULL;
    sdt_input_close_window(input);
    return (sdt_status)status;
}

SDT_API sdt_status sdt_reader_take_tokens(sdt_reader *reader, sdt_input_text *input, const sdt_bytes *tokens) {
    sdt_window window = sdt_input_open_window(input, input->end, true);
    bool fits = true;
    reader->window = &window;
    for (size_t i = 0; fits && i < SDT_COUNT(sdt_host_token, tokens); i++) {
        sdt_host_token token = SDT_ARRAY(sdt_host_token, tokens)[i];
        unsigned roles = reader->parser.tables->roles[token.terminal];
        uint64_t stop = token.start + token.length;
        reader->position = token.start;
        if (roles & SDT_ROLE_NEWLINE && token.length) {
            reader_note_line_break(reader, stop);
            reader_note_comments_in(reader, token.start, stop);
        }
        if (roles & SDT_ROLE_IGNORED) reader_note_comment(reader, token.terminal, token.start, stop);
        else fits = reader_take(reader, (int32_t)token.terminal, token.start, stop);
        sdt_control_spend(reader->parser.control, 1);
    }
    reader->window = NULL;
    sdt_input_close_window(input);
    return fits ? SDT_DONE : SDT_REJECTED;
}
