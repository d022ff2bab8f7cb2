/* `upper` and `lower`, from the tables that compiler/case_tables.py makes. */
#include "functions.h"
#include "utf8.h"

enum { case_CAPITAL_SIGMA = 0x3A3, case_FINAL_SIGMA = 0x3C2 };

/* The count of the ascending records whose first word is at most `code`. */
static size_t case_rank(sdt_words records, size_t width, uint32_t code) {
    size_t low = 0, high = records.count / width;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if ((uint32_t)records.at[middle * width] <= code) low = middle + 1;
        else high = middle;
    }
    return low;
}

static bool case_is(const sdt_call *call, int section, uint32_t code) {
    return case_rank(call->tables->cases[section], 1, code) % 2;
}

/* Whether the first character from `at` towards `bound` that is not skipped is a cased letter. */
static bool case_meets_letter(const sdt_call *call, const uint8_t *at, const uint8_t *bound) {
    while (at != bound) {
        uint32_t code = at < bound ? sdt_utf8_next(&at, bound) : sdt_utf8_previous(&at, bound);
        if (!case_is(call, SDT_CASES_SKIPPED, code)) return case_is(call, SDT_CASES_CASED, code);
    }
    return false;
}

static void case_put_changed(const sdt_call *call, sdt_words changes, uint32_t code) {
    size_t rank = case_rank(changes, SDT_CASE_WORDS, code);
    const int32_t *change = rank ? changes.at + (rank - 1) * SDT_CASE_WORDS : NULL;
    if (!change || (uint32_t)change[0] != code) {
        sdt_utf8_put(call->control, call->result, code);
        return;
    }
    for (int i = 1; i < SDT_CASE_WORDS && change[i]; i++)
        sdt_utf8_put(call->control, call->result, (uint32_t)change[i]);
}

SDT_API void sdt_call_change_case(sdt_call call, bool to_upper) {
    unsigned first_changed = to_upper ? 'a' : 'A';
    for (const uint8_t *at = call.at; at < call.end;) {
        const uint8_t *start = at;
        uint32_t code = *at < 0x80 ? *at++ : sdt_utf8_next(&at, call.end);
        if (code < 0x80)
            sdt_bytes_put(call.control, call.result, code - first_changed < 26 ? code ^ 0x20 : code);
        else if (!to_upper && code == case_CAPITAL_SIGMA && case_meets_letter(&call, start, call.at) &&
                 !case_meets_letter(&call, at, call.end))
            sdt_utf8_put(call.control, call.result, case_FINAL_SIGMA);
        else
            case_put_changed(&call, call.tables->cases[to_upper ? SDT_CASES_UPPER : SDT_CASES_LOWER], code);
    }
}
