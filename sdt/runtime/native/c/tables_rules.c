/* Checking each rule's code, and finding the shapes that the loop carries out by itself. */
#include <stdlib.h>

#include "buffer.h"

static bool rules_is_string(const sdt_tables *tables, int32_t number) {
    return number >= 0 && (uint32_t)number < tables->string_count;
}

static bool rules_is_symbol(const sdt_tables *tables, int32_t number) {
    return rules_is_string(tables, number) && sdt_tables_string(tables, number).length;
}

static bool rules_fits(const sdt_tables *tables, const sdt_rule *rule, sdt_instruction each, int64_t open_runs) {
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
        if (!rules_fits(tables, rule, *each, open_runs)) return false;
        if (each->op == SDT_OP_BEGIN) open_runs++;
        else if (each->op == SDT_OP_HOST) open_runs -= each->b;
        else if (each->op == SDT_OP_REMOVE_LINES) open_runs -= 2;
        else if (each->op == SDT_OP_END || each->op == SDT_OP_INDENT || each->op == SDT_OP_CALL) open_runs--;
        if (open_runs < 0) return false;
    }
    return open_runs == 0;
}

/* Gathers the instructions from `each` on that always write the same, as far as they fit. */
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
    rule->is_idle = !count && kept == length;
    rule->is_link = rule->is_idle && length == 1;
    rule->shape = rules_find_shape(tables, rule);
    return true;
}

SDT_API sdt_status sdt_tables_read_rules(sdt_tables *tables, sdt_words rules, sdt_words code) {
    if (rules.count % SDT_RULE_WORDS || code.count % SDT_INSTRUCTION_WORDS) return SDT_REJECTED;
    tables->rule_count = (uint32_t)(rules.count / SDT_RULE_WORDS);
    if (!(tables->rules = calloc(tables->rule_count + 1, sizeof(sdt_rule)))) return SDT_NO_MEMORY;
    for (size_t number = 0; number < tables->rule_count; number++)
        if (!rules_read_one(tables, rules.at + number * SDT_RULE_WORDS, code, &tables->rules[number]))
            return SDT_REJECTED;
    return SDT_DONE;
}
