/* The rules of the tables: checking their code, and finding the shapes that the parser's loop carries out itself. */
#include <stdlib.h>

#include "buffer.h"

/* ---- Checking ---- */

static bool rules_is_string(const sdt_tables *tables, int32_t number) {
    return number >= 0 && (uint32_t)number < tables->string_count;
}

/* Whether a number names a string that can be an output symbol, which is never empty. */
static bool rules_is_symbol(const sdt_tables *tables, int32_t number) {
    return rules_is_string(tables, number) && sdt_tables_string(tables, number).length;
}

static bool rules_is_site(const sdt_tables *tables, const sdt_rule *rule, int32_t number) {
    if (number < 0 || (size_t)number >= tables->site_count) return false;
    const sdt_site *site = tables->sites + number;
    return 0 <= site->low && site->low <= site->high && (size_t)site->high <= rule->length;
}

static bool rules_is_table(const sdt_tables *tables, int32_t number) {
    return number >= 0 && (size_t)number < tables->symbol_table_count;
}

static bool rules_is_pattern_mode(const sdt_tables *tables, int32_t mode) {
    return mode >= 0 && (uint32_t)mode < tables->patterns.mode_count;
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
    case SDT_OP_COMMENTS:
    case SDT_OP_REMOVE_LINES: return 0 <= a && a <= b && b <= length;
    case SDT_OP_CUE: return 0 <= a && a <= SDT_CUE_NEWLINE && 0 <= b && b <= c && c <= length;
    case SDT_OP_TRIVIA:
    case SDT_OP_COMMENTED_TRIVIA: return 0 <= a && a <= b && b < c && c <= length;
    case SDT_OP_LINE: return 0 <= a && a <= length;
    case SDT_OP_NUMBER: return 0 <= a && (uint32_t)a < rule->fresh_count;
    case SDT_OP_BEGIN: return a != SDT_GLUE_WITHIN || open_runs > 0;
    case SDT_OP_CALL:
        if (a == SDT_REPLACE) return rules_is_symbol(tables, b) && rules_is_string(tables, c);
        if (a == SDT_XML) return rules_is_site(tables, rule, b);
        return a == SDT_INDENT ? rules_is_string(tables, b) : 0 <= a && a < SDT_BUILTIN_COUNT;
    case SDT_OP_HOST: return 0 <= a && (uint32_t)a < tables->host_count && b >= 0 && rules_is_site(tables, rule, c);
    case SDT_OP_LAYOUT:
    case SDT_OP_END_LAYOUT: return 0 <= a && (size_t)a < tables->marker_count;
    case SDT_OP_NAMED:
    case SDT_OP_LIST:
    case SDT_OP_DROP_VALUES:
    case SDT_OP_GATHER: return a >= 0 && b >= 0; /* the interpreter tests depths against its stack */
    case SDT_OP_SET:
    case SDT_OP_GET:
    case SDT_OP_LATER: return rules_is_table(tables, a) && rules_is_site(tables, rule, b);
    case SDT_OP_NEXT:
    case SDT_OP_END_SCOPE: return rules_is_table(tables, a);
    case SDT_OP_ERROR:
    case SDT_OP_MATCH: return rules_is_site(tables, rule, a);
    case SDT_OP_REPLACE: return rules_is_pattern_mode(tables, a);
    default: return 0 <= each.op && each.op < SDT_OP_CASE;
    }
}

static bool rules_is_valid_case(const sdt_tables *tables, sdt_instruction each, int32_t owner) {
    if (each.op != SDT_OP_CASE || each.c < 0) return false;
    if (owner == SDT_OP_REPLACE) return each.a == SDT_CASE_PATTERN;
    switch (each.a) {
    case SDT_CASE_LITERAL: return rules_is_string(tables, each.b);
    case SDT_CASE_TEMPLATE: return 0 <= each.b && each.b <= each.c;
    case SDT_CASE_PATTERN:
    case SDT_CASE_NULLABLE_PATTERN: return rules_is_pattern_mode(tables, each.b);
    default: return each.a == SDT_CASE_DEFAULT;
    }
}

/* The change that an instruction makes to the number of open runs. */
static int64_t rules_runs_opened(sdt_instruction each) {
    switch (each.op) {
    case SDT_OP_BEGIN: return 1;
    case SDT_OP_HOST: return -(int64_t)each.b;
    case SDT_OP_REMOVE_LINES: case SDT_OP_SET: return -2;
    case SDT_OP_END: case SDT_OP_INDENT: case SDT_OP_CALL: case SDT_OP_END_LAYOUT: case SDT_OP_DEFINE:
    case SDT_OP_ERROR: case SDT_OP_LENGTH: case SDT_OP_GET: case SDT_OP_LATER: case SDT_OP_MATCH:
    case SDT_OP_REPLACE: return -1;
    default: return 0;
    }
}

/* `owner` is SDT_OP_MATCH or SDT_OP_REPLACE for a block of cases, and otherwise SDT_NONE. */
static bool rules_is_sound(const sdt_tables *tables, const sdt_rule *rule, const sdt_instruction *each,
                           const sdt_instruction *end, int32_t owner, int depth) {
    int64_t open_runs = 0;
    if (depth > SDT_DEEPEST_BLOCK) return false;
    for (; each < end; each = sdt_block_end(each)) {
        if (owner == SDT_NONE && !rules_is_valid(tables, rule, *each, open_runs)) return false;
        if (owner != SDT_NONE && !rules_is_valid_case(tables, *each, owner)) return false;
        if ((open_runs += rules_runs_opened(*each)) < 0) return false;
        if (each->op < SDT_OP_GET || each->c <= 0) continue;
        if (each->c >= end - each) return false;
        const sdt_instruction *arm = each + 1 + (each->op == SDT_OP_CASE && each->a == SDT_CASE_TEMPLATE ? each->b : 0);
        int32_t inner = each->op == SDT_OP_MATCH || each->op == SDT_OP_REPLACE ? each->op : SDT_NONE;
        if (!rules_is_sound(tables, rule, each + 1, arm, inner, depth + 1) ||
            !rules_is_sound(tables, rule, arm, sdt_block_end(each), inner, depth + 1))
            return false;
    }
    return open_runs == 0;
}

/* ---- Shapes ---- */

/* Folds the constant instructions from `each` on into `constant`, as far as they fit. Gives the first one left over. */
static const sdt_instruction *rules_gather(const sdt_tables *tables, const sdt_instruction *each,
                                           const sdt_instruction *end, sdt_constant *constant) {
    for (; each < end && constant->length < SDT_BLOCK; each++) {
        if (each->op == SDT_OP_GLUE) {
            constant->bytes[constant->length++] = SDT_ITEM_GLUE;
        } else if (each->op == SDT_OP_LAYOUT) {
            if (SDT_MARKER_SIZE > SDT_BLOCK - constant->length) break;
            sdt_write_marker(constant->bytes + constant->length, each->a);
            constant->length += SDT_MARKER_SIZE;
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
    if (!rules_is_sound(tables, rule, rule->code, rule->code_end, SDT_NONE, 0)) return false;
    rule->is_identity = !count && kept == length;
    rule->is_node = tables->makes_tree && tables->node_names.at[left - tables->terminal_count] != SDT_NONE;
    rule->is_unit = rule->is_identity && length == 1;
    rule->shape = rules_find_shape(tables, rule);
    return true;
}

static bool rules_read_preamble(sdt_tables *tables, sdt_words words) {
    sdt_rule *preamble = &tables->preamble;
    preamble->code = (const sdt_instruction *)words.at;
    preamble->code_end = preamble->code + words.count / SDT_INSTRUCTION_WORDS;
    for (const sdt_instruction *each = preamble->code; each < preamble->code_end; each++)
        if (each->op != SDT_OP_TEXT && each->op != SDT_OP_GLUE && each->op != SDT_OP_LAYOUT) return false;
    return words.count % SDT_INSTRUCTION_WORDS == 0 &&
           rules_is_sound(tables, preamble, preamble->code, preamble->code_end, SDT_NONE, 0);
}

SDT_API sdt_status sdt_tables_read_rules(sdt_tables *tables, sdt_words rules, sdt_words code, sdt_words preamble) {
    if (rules.count % SDT_RULE_WORDS || code.count % SDT_INSTRUCTION_WORDS || !rules_read_preamble(tables, preamble))
        return SDT_REJECTED;
    tables->rule_count = (uint32_t)(rules.count / SDT_RULE_WORDS);
    if (!(tables->rules = calloc(tables->rule_count + 1, sizeof(sdt_rule)))) return SDT_NO_MEMORY;
    for (size_t number = 0; number < tables->rule_count; number++)
        if (!rules_read_one(tables, rules.at + number * SDT_RULE_WORDS, code, &tables->rules[number]))
            return SDT_REJECTED;
    return SDT_DONE;
}
