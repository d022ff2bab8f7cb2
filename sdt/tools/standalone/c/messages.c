/* The parts of messages, as diagnostics.py shows them, and the error that ended a run, in the words of
 * runtime/recovery/messages.py. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

/* ---- Building text ---- */

/* Output or a message for the caller. Running out of memory sets `has_failed`, which is checked once at the end. */
typedef struct {
    sdt_bytes bytes; /* a NUL follows them, once anything has been added */
    bool has_failed;
} built_text;

static void built_add(built_text *text, const void *from, size_t count) {
    sdt_bytes *bytes = &text->bytes;
    if (bytes->capacity - bytes->length <= count && !sdt_bytes_grow(bytes, count)) text->has_failed = true;
    if (text->has_failed) return;
    if (count) memcpy(bytes->at + bytes->length, from, count);
    bytes->length += count;
    bytes->at[bytes->length] = '\0';
}

/* Appends formatted text of fewer than 200 bytes. */
static void built_printf(built_text *text, const char *format, ...) {
    char line[200];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    built_add(text, line, strlen(line));
}

/* Whether a character cannot be seen, or could drive a terminal. */
static bool built_is_invisible(uint32_t code) {
    static const uint32_t ranges[][2] = {
        {0x00, 0x1F},     {0x7F, 0xA0},     {0xAD, 0xAD},     {0x61C, 0x61C},   {0x1680, 0x1680}, {0x180E, 0x180E},
        {0x2000, 0x200F}, {0x2028, 0x202F}, {0x205F, 0x206F}, {0x3000, 0x3000}, {0xFEFF, 0xFEFF}, {0xFFF0, 0xFFFB},
        {0xE0000, 0xE007F}};
    for (size_t i = 0; i < sizeof ranges / sizeof *ranges; i++)
        if (ranges[i][0] <= code && code <= ranges[i][1]) return true;
    return false;
}

/* The cells of a terminal that a character fills, for the common blocks of combining and of wide characters. */
static size_t built_cells(uint32_t code) {
    static const uint32_t wide[][2] = {
        {0x1100, 0x115F}, {0x2E80, 0x303E}, {0x3041, 0xA4CF},   {0xAC00, 0xD7A3},   {0xF900, 0xFAFF},  {0xFE30, 0xFE6F},
        {0xFF01, 0xFF60}, {0xFFE0, 0xFFE6}, {0x1F300, 0x1F64F}, {0x1F900, 0x1F9FF}, {0x20000, 0x3FFFD}};
    for (size_t i = 0; i < sizeof wide / sizeof *wide; i++)
        if (wide[i][0] <= code && code <= wide[i][1]) return 2;
    return code < 0x300 || code > 0x36F;
}

/* A quoted text is also escaped as in a string literal, and in an excerpt a tab is four spaces. */
typedef enum { built_PLAIN, built_QUOTED, built_IN_EXCERPT } built_escaping;

/* Moves up to `most` characters of valid UTF-8 from `source` to `text`, escaping those that are unsafe on a terminal.
 * Gives the number of cells that they fill. */
static size_t built_print_escaped(built_text *text, sdt_span *source, size_t most, built_escaping escaping) {
    const uint8_t *at = source->at, *end = at + source->length;
    size_t width = 0;
    for (; at < end && most; most--) {
        const uint8_t *start = at;
        size_t before = text->bytes.length;
        uint32_t code = sdt_utf8_next(&at, end);
        if (code == '\t') built_printf(text, escaping == built_IN_EXCERPT ? "    " : "\\t");
        else if (code == '\n' || code == '\r') built_printf(text, code == '\n' ? "\\n" : "\\r");
        else if (escaping == built_QUOTED && (code == '"' || code == '\\')) built_printf(text, "\\%c", (int)code);
        else if (built_is_invisible(code)) built_printf(text, "<U+%04lX>", (unsigned long)code);
        else built_add(text, start, (size_t)(at - start));
        width += code < 0x80 || built_is_invisible(code) ? text->bytes.length - before : built_cells(code);
    }
    source->at = at;
    source->length = (size_t)(end - at);
    return width;
}

static sdt_span built_valid_prefix(sdt_span text) {
    bool is_cut;
    text.length = sdt_utf8_check(text, &is_cut);
    return text;
}

static void built_print_plain(built_text *text, sdt_span words) {
    words = built_valid_prefix(words);
    built_print_escaped(text, &words, SIZE_MAX, built_PLAIN);
}

/* ---- The parts of a message ---- */

enum { built_MOST_EXPECTED = 14 };                      /* terminals in a list */
enum { built_LONGEST_QUOTE = 40, built_EXCERPT = 100 }; /* characters of a token, and of its line */

/* Starts a message on a line of its own. `file` may be NULL. */
static void built_print_heading(built_text *message, const char *file, sdt_place place, const char *severity) {
    if (message->bytes.length) built_printf(message, "\n");
    if (file) built_add(message, file, strlen(file));
    built_printf(message, "%s%llu:%llu: %s: ", file ? ":" : "", (unsigned long long)place.line,
                 (unsigned long long)place.column, severity);
}

/* The input from a place on. */
static sdt_span built_rest(const sdt_run *run, sdt_place place) {
    const sdt_input_text *input = &run->input;
    sdt_span rest = {input->data.at + (place.offset - input->base.offset), (size_t)(input->end - place.offset)};
    return rest;
}

/* The best match among all terminals at the start of a text. Its end is 0 if there is none. */
static sdt_match built_first_token(const sdt_tables *tables, sdt_span text) {
    sdt_match best = {SDT_END, 0}, *ranked = malloc(tables->terminal_count * sizeof *ranked);
    sdt_scan scan;
    sdt_scan_init(&scan, &tables->scanner, NULL, NULL);
    if (ranked && sdt_scan_matches(&scan, text.at, text.length, 0, 0, true, 0, ranked) > 0) best = ranked[0];
    sdt_scan_free(&scan);
    free(ranked);
    return best;
}

/* The string number of a literal terminal's text; SDT_NONE for any other terminal. */
static int32_t built_literal(const sdt_tables *tables, uint32_t terminal) {
    return tables->terminals.at[(size_t)terminal * SDT_TERMINAL_WORDS + 2];
}

static bool built_is_pattern(const sdt_tables *tables, uint32_t terminal) {
    return built_literal(tables, terminal) == SDT_NONE && *sdt_tables_name(tables, terminal).at != '"';
}

static void built_print_name(built_text *message, const sdt_tables *tables, uint32_t terminal) {
    built_print_plain(message, sdt_tables_name(tables, terminal));
}

static void built_print_token(built_text *message, const sdt_tables *tables, sdt_span rest) {
    const uint8_t *after_first = rest.at;
    uint32_t first = sdt_utf8_next(&after_first, rest.at + rest.length);
    sdt_match match = built_first_token(tables, rest);
    sdt_span token = {rest.at, match.end ? match.end : (size_t)(after_first - rest.at)};
    bool is_single = token.at + token.length == after_first;
    if (is_single && first != '\t' && built_is_invisible(first)) {
        built_printf(message, "U+%04lX", (unsigned long)first);
        return;
    }
    if (match.end && built_is_pattern(tables, match.terminal) && *sdt_tables_name(tables, match.terminal).at != '/') {
        built_print_name(message, tables, match.terminal);
        built_printf(message, " ");
    }
    built_printf(message, "\"");
    built_print_escaped(message, &token, built_LONGEST_QUOTE, built_QUOTED);
    built_printf(message, token.length ? "\"..." : "\"");
    if (is_single && first > 0x7F) built_printf(message, " (U+%04lX)", (unsigned long)first); /* may look like ASCII */
}

/* Whether the failure counts as the end of the input: nothing is left that the grammar could use. */
static bool built_is_at_end(const sdt_run *run, sdt_place place) {
    const sdt_input_text *input = &run->input;
    if (input->is_broken || place.offset < sdt_input_content_end(input, 0)) return false;
    if (run->recogniser.position >= input->end || run->status == SDT_BAD_INDENT) return true;
    sdt_match match = built_first_token(run->tables, built_rest(run, place));
    return !match.end || run->tables->roles[match.terminal] & (SDT_ROLE_IGNORED | SDT_ROLE_NEWLINE);
}

static void built_print_found(built_text *message, const sdt_run *run, sdt_place place) {
    sdt_span rest = built_rest(run, place);
    const char *change = run->recogniser.pending_indents > 0 ? "indentation" : "end of a block";
    built_printf(message, "unexpected ");
    if (!rest.length || built_is_at_end(run, place)) built_printf(message, "end of input");
    else if (run->status == SDT_BAD_INDENT) built_printf(message, "%s", change);
    else if (*rest.at == '\n') built_printf(message, "line end");
    else built_print_token(message, run->tables, rest);
}

/* Whether a terminal comes first in a list that is cut short: a closing bracket, a pattern, or the end of the input. */
static bool built_is_major(const sdt_tables *tables, uint32_t terminal) {
    int32_t text = built_literal(tables, terminal);
    if (text == SDT_NONE) return terminal == SDT_END || built_is_pattern(tables, terminal);
    sdt_span literal = sdt_tables_string(tables, text);
    return literal.length == 1 && memchr(")]}", *literal.at, 3);
}

typedef enum { built_ALL, built_MAJOR, built_MINOR } built_rank;

/* Adds the expected terminals of a rank to the `count` so far, and gives the new count. The first built_MOST_EXPECTED
 * are stored in `shown`. */
static size_t built_add_expected(sdt_run *run, built_rank rank, uint32_t *shown, size_t count) {
    uint32_t terminal_count = run->tables->terminal_count;
    for (uint32_t i = 1; i <= terminal_count; i++) {
        uint32_t terminal = i % terminal_count; /* the end of the input comes last */
        if (rank != built_ALL && built_is_major(run->tables, terminal) != (rank == built_MAJOR)) continue;
        if (sdt_run_expects(run, terminal) && count++ < built_MOST_EXPECTED) shown[count - 1] = terminal;
    }
    return count;
}

static void built_print_expected(built_text *message, sdt_run *run) {
    uint32_t shown[built_MOST_EXPECTED];
    size_t count = built_add_expected(run, built_ALL, shown, 0);
    if (count > built_MOST_EXPECTED)
        count = built_add_expected(run, built_MINOR, shown, built_add_expected(run, built_MAJOR, shown, 0));
    size_t listed = count < built_MOST_EXPECTED ? count : built_MOST_EXPECTED;
    for (size_t i = 0; i < listed; i++) {
        built_printf(message, !i ? "; expected " : i + 1 < listed ? ", " : " or ");
        if (i + 1 == listed && count > listed) built_printf(message, "one of %lu others", (unsigned long)(count - i));
        else built_print_name(message, run->tables, shown[i]);
    }
}

/* A window on the line of a place, with carets under `marked` bytes. `before` and `after` are the input on each side of
 * the place, and may be cut anywhere. */
static void built_print_excerpt(built_text *message, sdt_place place, sdt_span before, sdt_span after, size_t marked) {
    const uint8_t *line_end = memchr(after.at, '\n', after.length);
    if (line_end) after.length = (size_t)(line_end - after.at);
    after = built_valid_prefix(after);
    if (!after.length && !before.length && place.column > 1) return;

    size_t following = sdt_utf8_count(after), count = 0;
    size_t most = following < built_EXCERPT / 2 ? built_EXCERPT - following : built_EXCERPT / 2;
    const uint8_t *end = before.at + before.length, *start = end;
    for (; before.at < end && sdt_utf8_continues(*before.at); before.at++) continue;
    for (; count < most && start > before.at && start[-1] != '\n'; count++) sdt_utf8_previous(&start, before.at);
    before.at = start;
    before.length = (size_t)(end - start);

    sdt_span underlined = {after.at, marked < after.length ? marked : after.length};
    size_t room = built_EXCERPT - count, width = underlined.length ? sdt_utf8_count(underlined) : 1;
    if (width > room) width = room;
    const char *cut = count + 1 < place.column ? "..." : "";
    built_printf(message, "\n  %llu | %s", (unsigned long long)place.line, cut);
    size_t indentation = strlen(cut) + built_print_escaped(message, &before, SIZE_MAX, built_IN_EXCERPT);
    size_t carets = built_print_escaped(message, &after, width, built_IN_EXCERPT);
    built_print_escaped(message, &after, room - width, built_IN_EXCERPT);
    if (after.length) built_printf(message, "...");
    while (!message->has_failed && message->bytes.at[message->bytes.length - 1] == ' ') message->bytes.length--;
    built_printf(message, "\n  %*s | ", snprintf(NULL, 0, "%llu", (unsigned long long)place.line), "");
    while (indentation--) built_printf(message, " ");
    for (size_t i = 0; i < carets || !i; i++) built_printf(message, "^");
}

/* Whether the rest of the line holds a NUL, as UTF-16 without a byte-order mark does. */
static bool built_has_nul_ahead(sdt_span rest) {
    for (size_t i = 0; i < rest.length && i < built_EXCERPT && rest.at[i] != '\n'; i++)
        if (!rest.at[i]) return true;
    return false;
}

/* Writes the message for a syntax error, a bad byte or too much output. `raising` says how to raise the limit. */
static void built_describe(built_text *message, sdt_run *run, const char *file, const char *raising) {
    sdt_place place = sdt_run_place(run);
    const uint8_t *at = built_rest(run, place).at;
    sdt_span before = {run->input.data.at, (size_t)(at - run->input.data.at)};
    built_print_heading(message, file, place, "error");
    if (run->status == SDT_TOO_LONG) {
        unsigned long long limit = sdt_driver_output_limit(&run->driver);
        built_printf(message, "the output would be longer than %llu bytes", limit);
    } else if (run->status == SDT_BAD_ENCODING) {
        built_printf(message, "byte 0x%02X is not valid UTF-8 here", (unsigned)*at);
    } else if (run->status == SDT_BAD_DEDENT) {
        built_printf(message, "this line's indentation matches no open block");
    } else {
        built_print_found(message, run, place);
        built_print_expected(message, run);
    }
    built_print_excerpt(message, place, before, built_rest(run, place), 0);
    if (run->status == SDT_TOO_LONG) built_printf(message, "\n  help: to raise the limit, %s", raising);
    else if (run->status == SDT_BAD_ENCODING || built_has_nul_ahead(built_rest(run, place)))
        built_printf(message, "\n  help: this translator reads only UTF-8: convert any other encoding first");
}
