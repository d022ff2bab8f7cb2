#include "tables.h"

#include <stdlib.h>

#include "buffer.h"
#include "utf8.h"

/* ---- Strings, terminals and settings ---- */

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
    tables->reads_twice = flags & SDT_FLAG_READS_TWICE;
    tables->reads_comments = flags & SDT_FLAG_READS_COMMENTS;
    tables->marks_tokens = flags & SDT_FLAG_MARKS_TOKENS;
    tables->edits_lines = flags & SDT_FLAG_EDITS_LINES && tables->preserves;
}

static bool tables_read_settings(sdt_tables *tables, sdt_words words) {
    const int32_t *settings = words.at;
    if (words.count != SDT_SETTING_COUNT || settings[SDT_SETTING_FORMAT] != SDT_FORMAT) return false;
    unsigned roles = 0;
    for (size_t terminal = 0; terminal < tables->terminal_count; terminal++) roles |= tables->roles[terminal];
    sdt_words offside = {settings + SDT_SETTING_NEWLINE, 3}, modes = {settings + SDT_SETTING_LINE_START_MODE, 2};
    if (settings[SDT_SETTING_SYMBOL_COUNT] <= (int64_t)tables->terminal_count || settings[SDT_SETTING_WIDTH] < 0 ||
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
    tables->width = settings[SDT_SETTING_WIDTH];
    tables->is_plain = !(tables->preserves || tables->reads_source || tables->counts_lines ||
                         roles & (SDT_ROLE_NEWLINE | SDT_ROLE_COMMENT));
    return true;
}

/* Whether a match of one of the mode's terminals may start with a byte. Past ASCII, any first byte may. */
static bool tables_may_start(const sdt_scanner *scanner, uint32_t mode, int byte) {
    if (byte >= 128) return !sdt_utf8_continues((uint8_t)byte);
    return sdt_scanner_may_start(scanner, mode, (uint32_t)scanner->ascii_classes[byte]);
}

static void tables_find_comment_starts(sdt_tables *tables) {
    const sdt_scanner *scanner = &tables->scanner;
    for (uint32_t column = 0; column < scanner->class_count; column++)
        tables->has_comments |= sdt_scanner_may_start(scanner, tables->comment_mode, column);
    for (int byte = 0; byte < 256; byte++)
        tables->may_start_comment[byte] = tables_may_start(scanner, tables->comment_mode, byte);
}

static void tables_expand_scanner_rows(sdt_tables *tables) {
    enum { most_moves = 1 << 19 };
    sdt_scanner *scanner = &tables->scanner;
    uint64_t count = (uint64_t)scanner->state_count * (scanner->class_count + 1);
    if (scanner->state_count > UINT16_MAX || count > most_moves) return;
    tables->scanner_moves = malloc((size_t)count * sizeof(uint16_t));
    if (tables->scanner_moves) sdt_scanner_expand_rows(scanner, tables->scanner_moves);
}

static bool tables_read_cases(sdt_tables *tables, sdt_words words) {
    if (!sdt_words_split(words, tables->cases, SDT_CASES_COUNT)) return false;
    for (int section = 0; section < SDT_CASES_COUNT; section++)
        if (!sdt_words_within(tables->cases[section], 0, 0x110000)) return false;
    return true;
}

/* ---- What the templates refer to ---- */

static sdt_status tables_read_markers(sdt_tables *tables, sdt_words words) {
    tables->marker_count = words.count / SDT_MARKER_WORDS;
    if (words.count % SDT_MARKER_WORDS || tables->marker_count > SDT_MOST_MARKERS) return SDT_REJECTED;
    if (tables->marks_tokens && tables->marker_count <= SDT_LAYOUT_TOKEN_END) return SDT_REJECTED;
    if (!(tables->markers = calloc(tables->marker_count + 1, sizeof(sdt_marker)))) return SDT_NO_MEMORY;
    for (size_t number = 0; number < tables->marker_count; number++) {
        const int32_t *record = words.at + number * SDT_MARKER_WORDS;
        sdt_words strings = {record + 1, 2};
        sdt_marker *marker = &tables->markers[number];
        if (!tables_within(record[0], 0, SDT_LAYOUT_COUNT) || !sdt_words_within(strings, 0, tables->string_count))
            return SDT_REJECTED;
        marker->kind = record[0];
        marker->first = sdt_tables_string(tables, record[1]);
        marker->second = sdt_tables_string(tables, record[2]);
        sdt_span line = {marker->second.at, 0};
        while (line.length < marker->second.length && !sdt_ends_line(line.at[line.length])) line.length++;
        marker->first_width = (int64_t)sdt_utf8_count(marker->first);
        marker->second_width = (int64_t)sdt_utf8_count(line);
        marker->second_ends_line = line.length < marker->second.length;
    }
    return SDT_DONE;
}

static bool tables_read_sites(sdt_tables *tables, sdt_words sites, sdt_words symbol_tables) {
    if (sites.count % SDT_SITE_WORDS || symbol_tables.count % SDT_SYMBOL_TABLE_WORDS) return false;
    tables->sites = (const sdt_site *)sites.at;
    tables->site_count = sites.count / SDT_SITE_WORDS;
    tables->symbol_tables = (const sdt_table_declaration *)symbol_tables.at;
    tables->symbol_table_count = symbol_tables.count / SDT_SYMBOL_TABLE_WORDS;
    tables->is_tracked = tables->symbol_table_count > 0;
    for (size_t number = 0; number < tables->site_count; number++) {
        if (!tables_within(tables->sites[number].advice, SDT_NONE, tables->string_count)) return false;
        tables->is_tracked |= tables->sites[number].low != tables->sites[number].high;
    }
    for (size_t number = 0; number < tables->symbol_table_count; number++)
        if (!tables_within(tables->symbol_tables[number].name, 0, tables->string_count)) return false;
    return true;
}

static bool tables_read_names(sdt_tables *tables, sdt_words lists, sdt_words node_names) {
    tables->lists = lists;
    tables->node_names = node_names;
    tables->makes_tree = node_names.count > 0;
    if (lists.count % SDT_LIST_WORDS || !sdt_words_within(node_names, SDT_NONE, tables->string_count)) return false;
    for (size_t i = 0; i < lists.count; i += SDT_LIST_WORDS)
        if (!tables_within(lists.at[i], 0, tables->string_count)) return false;
    if (tables->makes_tree && (tables->streams || tables->reads_twice)) return false;
    return !tables->makes_tree || node_names.count == tables->symbol_count - tables->terminal_count;
}

static sdt_status tables_read_patterns(sdt_tables *tables, sdt_words words) {
    sdt_scanner *patterns = &tables->patterns;
    if (!words.count) return SDT_DONE;
    if (!sdt_scanner_open(patterns, words)) return SDT_REJECTED;
    if (!(tables->pattern_starts = calloc((size_t)patterns->mode_count + 1, 256))) return SDT_NO_MEMORY;
    for (uint32_t mode = 0; mode < patterns->mode_count; mode++)
        for (int byte = 0; byte < 256; byte++)
            tables->pattern_starts[(size_t)mode * 256 + (size_t)byte] = tables_may_start(patterns, mode, byte);
    return SDT_DONE;
}

/* ---- LR states: checking their cells, and linking them by address ----
 *
 * The states are visited breadth first, which gives each its least stack depth. A reduction longer than that depth is
 * refused here, so the parser never has to test for the bottom of its stack. */

typedef struct {
    sdt_tables *tables;
    uint32_t *queue, queued;
} states_walk;

/* Turns a word into a cell, and queues a state that is met for the first time. Gives SDT_CELL_ERROR for a bad word. */
static sdt_cell states_link(states_walk *walk, const sdt_state *from, int32_t word) {
    const sdt_tables *tables = walk->tables;
    uint32_t kind = SDT_KIND((uint32_t)word), operand = (uint32_t)word >> SDT_CELL_BITS;
    if (kind == SDT_CELL_GO && operand > 0 && operand < tables->state_count) {
        sdt_state *target = sdt_tables_state(tables, operand);
        if (!target->depth) {
            target->depth = from->depth + 1;
            walk->queue[walk->queued++] = operand;
        }
        return (sdt_cell)target + kind;
    }
    if ((kind == SDT_CELL_GO_REDUCE || kind == SDT_CELL_REDUCE) && operand < tables->rule_count) {
        size_t length = tables->rules[operand].length, is_fused = kind == SDT_CELL_GO_REDUCE;
        if (length >= is_fused && length <= from->depth + is_fused) return (sdt_cell)&tables->rules[operand] + kind;
    }
    return word == SDT_CELL_ACCEPT ? SDT_CELL_ACCEPT : SDT_CELL_ERROR;
}

static bool states_read_one(states_walk *walk, uint32_t number, const int32_t *record, const int32_t *cells) {
    const sdt_tables *tables = walk->tables;
    sdt_state *state = sdt_tables_state(tables, number);
    if ((uint32_t)record[0] >= tables->scanner.mode_count || record[2] < SDT_NONE ||
        record[2] >= (int64_t)tables->terminal_count)
        return false;
    state->number = number;
    state->mode = (uint32_t)record[0];
    state->is_committed = record[1] != 0;
    state->first_row = sdt_fast_path_start(&tables->fast_path, state->mode);
    for (size_t symbol = 0; symbol < tables->symbol_count; symbol++)
        if (cells[symbol] && !(state->cells[symbol] = states_link(walk, state, cells[symbol]))) return false;
    return true;
}

static sdt_status tables_read_states(sdt_tables *tables, sdt_words states, sdt_words cells) {
    size_t count = states.count / SDT_STATE_WORDS, width = tables->symbol_count;
    if (!count || states.count % SDT_STATE_WORDS || cells.count != (uint64_t)count * width) return SDT_REJECTED;
    size_t alignment = (size_t)1 << SDT_CELL_BITS;
    tables->state_count = (uint32_t)count;
    tables->state_size = (sizeof(sdt_state) + width * sizeof(sdt_cell) + alignment - 1) / alignment * alignment;
    tables->states = calloc(count, tables->state_size);
    states_walk walk = {tables, calloc(count, sizeof(uint32_t)), 1};
    sdt_status status = tables->states && walk.queue ? SDT_DONE : SDT_NO_MEMORY;
    for (size_t i = 0; status == SDT_DONE && i < walk.queued; i++) {
        size_t number = walk.queue[i];
        if (!states_read_one(&walk, (uint32_t)number, states.at + number * SDT_STATE_WORDS, cells.at + number * width))
            status = SDT_REJECTED;
    }
    free(walk.queue);
    return status == SDT_DONE && walk.queued < count ? SDT_REJECTED : status;
}

/* ---- Opening and closing ---- */

static sdt_status tables_read(sdt_tables *tables, sdt_words words) {
    sdt_words sections[SDT_SECTION_COUNT];
    sdt_status status;
    if (!sdt_words_split(words, sections, SDT_SECTION_COUNT) ||
        !sdt_scanner_open(&tables->scanner, sections[SDT_SECTION_SCANNER]))
        return SDT_REJECTED;
    status = tables_read_strings(tables, sections[SDT_SECTION_STRING_BOUNDS], sections[SDT_SECTION_STRING_BYTES]);
    if (status != SDT_DONE) return status;
    if ((status = tables_read_terminals(tables, sections[SDT_SECTION_TERMINALS])) != SDT_DONE) return status;
    tables->host_count = (uint32_t)sections[SDT_SECTION_HOSTS].count;
    if (!tables_read_settings(tables, sections[SDT_SECTION_SETTINGS]) ||
        !tables_read_cases(tables, sections[SDT_SECTION_CASES]) ||
        !tables_read_sites(tables, sections[SDT_SECTION_SITES], sections[SDT_SECTION_SYMBOL_TABLES]) ||
        !tables_read_names(tables, sections[SDT_SECTION_LISTS], sections[SDT_SECTION_NODES]) ||
        !sdt_words_within(sections[SDT_SECTION_HOSTS], 0, tables->string_count))
        return SDT_REJECTED;
    if ((status = tables_read_markers(tables, sections[SDT_SECTION_MARKERS])) != SDT_DONE) return status;
    if ((status = tables_read_patterns(tables, sections[SDT_SECTION_PATTERNS])) != SDT_DONE) return status;
    tables_find_comment_starts(tables);
    tables_expand_scanner_rows(tables);
    if (!sdt_fast_path_open(&tables->fast_path, &tables->scanner)) return SDT_NO_MEMORY;
    if (tables->is_plain) sdt_batcher_open(&tables->batcher, &tables->fast_path, tables->roles);
    status = sdt_tables_read_rules(tables, sections[SDT_SECTION_RULES], sections[SDT_SECTION_CODE],
                                   sections[SDT_SECTION_PREAMBLE]);
    if (status != SDT_DONE) return status;
    for (size_t i = 0; i < sections[SDT_SECTION_CODE].count; i += SDT_INSTRUCTION_WORDS)
        tables->removes_lines |= sections[SDT_SECTION_CODE].at[i] == SDT_OP_REMOVE_LINES;
    return tables_read_states(tables, sections[SDT_SECTION_STATES], sections[SDT_SECTION_CELLS]);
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
    sdt_fast_path_close(&tables->fast_path);
    sdt_batcher_close(&tables->batcher);
    free(tables->scanner_moves);
    free(tables->string_bytes);
    free(tables->roles);
    free(tables->rules);
    free(tables->markers);
    free(tables->pattern_starts);
    free(tables->states);
    free(tables);
}
