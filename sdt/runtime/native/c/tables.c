#include "tables.h"

#include <stdlib.h>

#include "utf8.h"

static sdt_status tables_read_strings(sdt_tables *tables, sdt_words bounds, sdt_words bytes) {
    if (bounds.count < 2 || !sdt_words_within(bytes, 0, 256) || !sdt_words_within(bounds, 0, (int64_t)bytes.count + 1))
        return SDT_REJECTED;
    tables->string_bounds = bounds;
    tables->string_count = (uint32_t)bounds.count - 1;
    if (!(tables->string_bytes = malloc(bytes.count + 1))) return SDT_NO_MEMORY;
    for (size_t i = 0; i < bytes.count; i++) tables->string_bytes[i] = (uint8_t)bytes.at[i];
    for (uint32_t number = 0; number < tables->string_count; number++) {
        bool is_cut;
        if (bounds.at[number] > bounds.at[number + 1]) return SDT_REJECTED;
        sdt_span string = sdt_tables_string(tables, (int32_t)number);
        if (sdt_utf8_check(string, &is_cut) != string.length) return SDT_REJECTED;
    }
    return SDT_DONE;
}

static bool tables_within(int32_t word, int64_t lowest, int64_t stop) { return word >= lowest && word < stop; }

static sdt_status tables_read_terminals(sdt_tables *tables, sdt_words words) {
    tables->terminals = words;
    tables->terminal_count = tables->scanner.terminal_count;
    if (!words.count || words.count != (uint64_t)tables->terminal_count * SDT_TERMINAL_WORDS) return SDT_REJECTED;
    if (!(tables->roles = malloc(tables->terminal_count))) return SDT_NO_MEMORY;
    for (size_t terminal = 0; terminal < tables->terminal_count; terminal++) {
        const int32_t *record = words.at + terminal * SDT_TERMINAL_WORDS;
        if (!tables_within(record[1], 0, tables->string_count) ||
            !tables_within(record[2], SDT_NONE, tables->string_count))
            return SDT_REJECTED;
        tables->roles[terminal] = (uint8_t)record[0];
    }
    return SDT_DONE;
}

static void tables_read_flags(sdt_tables *tables, int32_t flags) {
    tables->preserves = flags & SDT_FLAG_PRESERVES;
    tables->keeps_line_ends = flags & SDT_FLAG_KEEPS_LINE_ENDS;
    tables->has_blank_separator = flags & SDT_FLAG_BLANK_SEPARATOR;
    tables->reads_source = flags & SDT_FLAG_READS_SOURCE;
    tables->counts_lines = flags & SDT_FLAG_COUNTS_LINES;
    tables->streams = flags & SDT_FLAG_STREAMS;
    tables->calls_xml = flags & SDT_FLAG_CALLS_XML;
    tables->edits_lines = flags & SDT_FLAG_EDITS_LINES && tables->preserves;
}

static bool tables_read_settings(sdt_tables *tables, sdt_words words) {
    const int32_t *settings = words.at;
    if (words.count != SDT_SETTING_COUNT || settings[SDT_SETTING_FORMAT] != SDT_FORMAT) return false;
    unsigned roles = 0;
    for (size_t terminal = 0; terminal < tables->terminal_count; terminal++) roles |= tables->roles[terminal];
    sdt_words offside = {settings + SDT_SETTING_NEWLINE, 3}, modes = {settings + SDT_SETTING_LINE_START_MODE, 2};
    if (settings[SDT_SETTING_SYMBOL_COUNT] <= (int64_t)tables->terminal_count ||
        !tables_within(settings[SDT_SETTING_SEPARATOR], 0, tables->string_count) ||
        !sdt_words_within(offside, roles & SDT_ROLE_NEWLINE ? 1 : SDT_NONE, tables->terminal_count) ||
        !sdt_words_within(modes, 0, tables->scanner.mode_count))
        return false;
    tables_read_flags(tables, settings[SDT_SETTING_FLAGS]);
    tables->symbol_count = (uint32_t)settings[SDT_SETTING_SYMBOL_COUNT];
    tables->separator = sdt_tables_string(tables, settings[SDT_SETTING_SEPARATOR]);
    tables->newline = settings[SDT_SETTING_NEWLINE];
    tables->indent = settings[SDT_SETTING_INDENT];
    tables->dedent = settings[SDT_SETTING_DEDENT];
    tables->line_start_mode = (uint32_t)settings[SDT_SETTING_LINE_START_MODE];
    tables->comment_mode = (uint32_t)settings[SDT_SETTING_COMMENT_MODE];
    tables->is_plain = !(tables->preserves || tables->reads_source || tables->counts_lines ||
                         roles & (SDT_ROLE_NEWLINE | SDT_ROLE_COMMENT));
    return true;
}

static void tables_find_comment_starts(sdt_tables *tables) {
    const sdt_scanner *scanner = &tables->scanner;
    for (uint32_t column = 0; column < scanner->class_count; column++)
        tables->has_comments |= sdt_scanner_may_start(scanner, tables->comment_mode, column);
    for (int byte = 0; byte < 256; byte++)
        tables->may_start_comment[byte] =
            byte < 128 ? sdt_scanner_may_start(scanner, tables->comment_mode, (uint32_t)scanner->ascii_classes[byte])
                       : !sdt_utf8_continues((uint8_t)byte);
}

static void tables_spread_scanner(sdt_tables *tables) {
    enum { most_moves = 1 << 19 };
    sdt_scanner *scanner = &tables->scanner;
    uint64_t count = (uint64_t)scanner->state_count * (scanner->class_count + 1);
    if (scanner->state_count > UINT16_MAX || count > most_moves) return;
    tables->scanner_moves = malloc((size_t)count * sizeof(uint16_t));
    if (tables->scanner_moves) sdt_scanner_spread(scanner, tables->scanner_moves);
}

static bool tables_read_cases(sdt_tables *tables, sdt_words words) {
    if (!sdt_words_split(words, tables->cases, SDT_CASES_COUNT)) return false;
    for (int section = 0; section < SDT_CASES_COUNT; section++)
        if (!sdt_words_within(tables->cases[section], 0, 0x110000)) return false;
    return true;
}

static sdt_status tables_read(sdt_tables *tables, sdt_words words) {
    sdt_words sections[SDT_SECTION_COUNT];
    sdt_status status;
    if (!sdt_words_split(words, sections, SDT_SECTION_COUNT) ||
        !sdt_scanner_open(&tables->scanner, sections[SDT_SECTION_SCANNER]))
        return SDT_REJECTED;
    status = tables_read_strings(tables, sections[SDT_SECTION_STRING_BOUNDS], sections[SDT_SECTION_STRING_BYTES]);
    if (status != SDT_DONE) return status;
    if ((status = tables_read_terminals(tables, sections[SDT_SECTION_TERMINALS])) != SDT_DONE) return status;
    tables->preamble = sections[SDT_SECTION_PREAMBLE];
    tables->host_count = (uint32_t)sections[SDT_SECTION_HOSTS].count;
    if (!tables_read_settings(tables, sections[SDT_SECTION_SETTINGS]) ||
        !tables_read_cases(tables, sections[SDT_SECTION_CASES]) ||
        !sdt_words_within(tables->preamble, SDT_NONE, tables->string_count) ||
        !sdt_words_within(sections[SDT_SECTION_HOSTS], 0, tables->string_count))
        return SDT_REJECTED;
    tables_find_comment_starts(tables);
    tables_spread_scanner(tables);
    if (!sdt_lexer_open(&tables->lexer, &tables->scanner)) return SDT_NO_MEMORY;
    if (tables->is_plain) sdt_batcher_open(&tables->batcher, &tables->lexer, tables->roles);
    status = sdt_tables_read_rules(tables, sections[SDT_SECTION_RULES], sections[SDT_SECTION_CODE]);
    if (status != SDT_DONE) return status;
    for (size_t i = 0; i < sections[SDT_SECTION_CODE].count; i += SDT_INSTRUCTION_WORDS)
        tables->removes_lines |= sections[SDT_SECTION_CODE].at[i] == SDT_OP_REMOVE_LINES;
    return sdt_tables_read_states(tables, sections[SDT_SECTION_STATES], sections[SDT_SECTION_CELLS]);
}

SDT_API sdt_status sdt_tables_open(sdt_words words, sdt_tables **opened) {
    sdt_tables *tables = calloc(1, sizeof *tables);
    sdt_status status = tables ? tables_read(tables, words) : SDT_NO_MEMORY;
    if (status != SDT_DONE) sdt_tables_close(tables);
    *opened = status == SDT_DONE ? tables : NULL;
    return status;
}

SDT_API void sdt_tables_close(sdt_tables *tables) {
    if (!tables) return;
    sdt_lexer_close(&tables->lexer);
    sdt_batcher_close(&tables->batcher);
    free(tables->scanner_moves);
    free(tables->string_bytes);
    free(tables->roles);
    free(tables->rules);
    free(tables->states);
    free(tables);
}
