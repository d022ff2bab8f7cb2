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

/* ---- Rules: checking their code, and finding their shapes ---- */

static bool rules_is_string(const sdt_tables *tables, int32_t number) {
    return number >= 0 && (uint32_t)number < tables->string_count;
}

/* Whether a number names a string that can be an output symbol, which is never empty. */
static bool rules_is_symbol(const sdt_tables *tables, int32_t number) {
    return rules_is_string(tables, number) && sdt_tables_string(tables, number).length;
}

/* Whether an instruction's operands are in range. `open_runs` counts the SDT_OP_BEGINs that are not yet closed. */
static bool rules_is_valid(const sdt_tables *tables, const sdt_rule *rule, sdt_instruction each, int64_t open_runs) {
    int32_t a = each.a, b = each.b, c = each.c;
    int64_t length = (int64_t)rule->length;
    switch (each.op) {
    case SDT_OP_TEXT: return rules_is_symbol(tables, a);
    case SDT_OP_INDENT: return rules_is_string(tables, a);
    case SDT_OP_TOKEN: return (a == SDT_NONE || rules_is_symbol(tables, a)) && 0 <= b && b < length;
    case SDT_OP_SPANS: return (int64_t)rule->kept <= a && a < b && b <= length;
    case SDT_OP_SOURCE:
    case SDT_OP_STRETCH:
    case SDT_OP_COMMENTS_WITHIN:
    case SDT_OP_REMOVE_LINES: return 0 <= a && a <= b && b <= length;
    case SDT_OP_CUE: return 0 <= a && a <= SDT_CUE_NEWLINE && 0 <= b && b <= c && c <= length;
    case SDT_OP_TRIVIA:
    case SDT_OP_COMMENTED_TRIVIA: return 0 <= a && a <= b && b < c && c <= length;
    case SDT_OP_LINE: return 0 <= a && a <= length;
    case SDT_OP_NUMBER: return 0 <= a && (uint32_t)a < rule->fresh_count;
    case SDT_OP_BEGIN: return a != SDT_GLUE_WITHIN || open_runs > 0;
    case SDT_OP_CALL:
        if (a == SDT_REPLACE) return rules_is_symbol(tables, b) && rules_is_string(tables, c);
        if (a == SDT_XML) return 0 <= b && b <= length;
        return a == SDT_INDENT ? rules_is_string(tables, b) : 0 <= a && a < SDT_BUILTIN_COUNT;
    case SDT_OP_HOST: return 0 <= a && (uint32_t)a < tables->host_count && b >= 0 && 0 <= c && c <= length;
    default: return 0 <= each.op && each.op < SDT_OP_COUNT;
    }
}

static bool rules_is_sound(const sdt_tables *tables, const sdt_rule *rule) {
    int64_t open_runs = 0;
    for (const sdt_instruction *each = rule->code; each < rule->code_end; each++) {
        if (!rules_is_valid(tables, rule, *each, open_runs)) return false;
        if (each->op == SDT_OP_BEGIN) open_runs++;
        else if (each->op == SDT_OP_HOST) open_runs -= each->b;
        else if (each->op == SDT_OP_REMOVE_LINES) open_runs -= 2;
        else if (each->op == SDT_OP_END || each->op == SDT_OP_INDENT || each->op == SDT_OP_CALL) open_runs--;
        if (open_runs < 0) return false;
    }
    return open_runs == 0;
}

/* Folds the constant instructions from `each` on into `constant`, as far as they fit. Gives the first one left over. */
static const sdt_instruction *rules_gather(const sdt_tables *tables, const sdt_instruction *each,
                                           const sdt_instruction *end, sdt_constant *constant) {
    for (; each < end && constant->length < SDT_BLOCK; each++) {
        if (each->op == SDT_OP_GLUE) {
            constant->bytes[constant->length++] = SDT_ITEM_GLUE;
        } else if (each->op == SDT_OP_TEXT || (each->op == SDT_OP_TOKEN && each->a != SDT_NONE)) {
            sdt_span text = sdt_tables_string(tables, each->a);
            if (text.length >= SDT_BLOCK - constant->length) break;
            if (tables->separator.length) constant->bytes[constant->length++] = SDT_ITEM_SYMBOL;
            memcpy(constant->bytes + constant->length, text.at, text.length);
            constant->length += text.length;
        } else if (each->op != SDT_OP_STRETCH) {
            break;
        }
    }
    return each;
}

static sdt_shape rules_find_shape(const sdt_tables *tables, sdt_rule *rule) {
    const sdt_instruction *rest = rules_gather(tables, rule->code, rule->code_end, &rule->before);
    if (rest == rule->code_end) return SDT_SHAPE_CONSTANT;
    if (rest->op != SDT_OP_SPANS || tables->preserves) return SDT_SHAPE_GENERAL;
    rule->low = (size_t)rest->a;
    rule->high = (size_t)rest->b;
    rest = rules_gather(tables, rest + 1, rule->code_end, &rule->after);
    return rest == rule->code_end ? SDT_SHAPE_WRAP : SDT_SHAPE_GENERAL;
}

static bool rules_read_one(const sdt_tables *tables, const int32_t *record, sdt_words code, sdt_rule *rule) {
    int64_t left = record[0], length = record[1], kept = record[2], fresh = record[3];
    int64_t first = record[4], count = record[5];
    if (left < tables->terminal_count || left >= tables->symbol_count || kept < 0 || kept > length || fresh < 0 ||
        first < 0 || count < 0 || (uint64_t)(first + count) > code.count / SDT_INSTRUCTION_WORDS)
        return false;
    rule->left = (size_t)left;
    rule->length = (size_t)length;
    rule->kept = (size_t)kept;
    rule->fresh_count = (uint32_t)fresh;
    rule->code = (const sdt_instruction *)code.at + first;
    rule->code_end = rule->code + count;
    if (!rules_is_sound(tables, rule)) return false;
    rule->is_identity = !count && kept == length;
    rule->is_unit = rule->is_identity && length == 1;
    rule->shape = rules_find_shape(tables, rule);
    return true;
}

static sdt_status tables_read_rules(sdt_tables *tables, sdt_words rules, sdt_words code) {
    if (rules.count % SDT_RULE_WORDS || code.count % SDT_INSTRUCTION_WORDS) return SDT_REJECTED;
    tables->rule_count = (uint32_t)(rules.count / SDT_RULE_WORDS);
    if (!(tables->rules = calloc(tables->rule_count + 1, sizeof(sdt_rule)))) return SDT_NO_MEMORY;
    for (size_t number = 0; number < tables->rule_count; number++)
        if (!rules_read_one(tables, rules.at + number * SDT_RULE_WORDS, code, &tables->rules[number]))
            return SDT_REJECTED;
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
    tables->preamble = sections[SDT_SECTION_PREAMBLE];
    tables->host_count = (uint32_t)sections[SDT_SECTION_HOSTS].count;
    if (!tables_read_settings(tables, sections[SDT_SECTION_SETTINGS]) ||
        !tables_read_cases(tables, sections[SDT_SECTION_CASES]) ||
        !sdt_words_within(tables->preamble, SDT_NONE, tables->string_count) ||
        !sdt_words_within(sections[SDT_SECTION_HOSTS], 0, tables->string_count))
        return SDT_REJECTED;
    tables_find_comment_starts(tables);
    tables_expand_scanner_rows(tables);
    if (!sdt_fast_path_open(&tables->fast_path, &tables->scanner)) return SDT_NO_MEMORY;
    if (tables->is_plain) sdt_batcher_open(&tables->batcher, &tables->fast_path, tables->roles);
    status = tables_read_rules(tables, sections[SDT_SECTION_RULES], sections[SDT_SECTION_CODE]);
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
    free(tables->states);
    free(tables);
}
