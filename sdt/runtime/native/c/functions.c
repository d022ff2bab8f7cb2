#include "functions.h"

#include "utf8.h"

static void call_put(const sdt_call *call, const uint8_t *at, const uint8_t *end) {
    if (at < end) sdt_bytes_append(call->control, call->result, at, (size_t)(end - at));
}

static void call_put_text(const sdt_call *call, const char *text) {
    sdt_bytes_append(call->control, call->result, text, strlen(text));
}

/* As call_put, for text that is not from the argument and so counts against `most_added`. */
static void call_add(sdt_call *call, sdt_span text) {
    if (text.length > call->most_added) sdt_control_fail(call->control, SDT_TOO_LONG);
    call->most_added -= text.length;
    call_put(call, text.at, text.at + text.length);
}

static void call_trim(sdt_call call) {
    sdt_span whole = {call.at, (size_t)(call.end - call.at)}, text = sdt_utf8_trim(whole);
    call_put(&call, text.at, text.at + text.length);
}

/* The position of a slice's index, which counts characters as in Python: from the end if negative. */
static const uint8_t *call_index(const sdt_call *call, int32_t index) {
    const uint8_t *at = index < 0 || index == SDT_SLICE_END ? call->end : call->at;
    for (; index < 0 && at > call->at; index++) sdt_utf8_previous(&at, call->at);
    for (; index > 0 && at < call->end; index--) sdt_utf8_next(&at, call->end);
    return at;
}

static void call_replace(sdt_call call, sdt_span old, sdt_span substitute) {
    const uint8_t *found = call.at;
    while ((found = memchr(found, old.at[0], (size_t)(call.end - found))) && (size_t)(call.end - found) >= old.length) {
        if (memcmp(found, old.at, old.length)) {
            found++;
            continue;
        }
        call_put(&call, call.at, found);
        call_add(&call, substitute);
        call.at = found += old.length;
    }
    call_put(&call, call.at, call.end);
}

static void call_indent(sdt_call call, sdt_span prefix) {
    while (call.at < call.end) {
        const uint8_t *line_end = call.at;
        while (line_end < call.end && *line_end != '\n' && *line_end != '\r') line_end++;
        const uint8_t *next = line_end + (line_end < call.end);
        if (line_end != call.at) call_add(&call, prefix);
        call_put(&call, call.at, next);
        call.at = next;
    }
}

/* ---- `upper` and `lower`, from the tables that compiler/case_tables.py makes ---- */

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

/* Whether a character is in a set, which a section gives as the code points at which membership flips. */
static bool case_is(const sdt_call *call, int section, uint32_t code) {
    return case_rank(call->tables->cases[section], 1, code) % 2;
}

/* For the final sigma: whether the first character from `at` towards `bound` that is not case-ignorable is cased. */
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

static void call_change_case(sdt_call call, bool to_upper) {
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

/* ---- Escapes ---- */

static const char call_LETTERS[] = "\"\\bfnrt'/", call_ESCAPED[] = "\"\\\b\f\n\r\t'/";

/* The UTF-16 code unit of a \uXXXX at `at`, or -1. */
static int32_t call_read_unit(const uint8_t *at, const uint8_t *end) {
    int32_t unit = 0;
    if (end - at < 6 || at[0] != '\\' || at[1] != 'u') return -1;
    for (int i = 2; i < 6; i++) {
        int letter = at[i] | 0x20;
        if (at[i] >= '0' && at[i] <= '9') unit = unit * 16 + (at[i] - '0');
        else if (letter >= 'a' && letter <= 'f') unit = unit * 16 + (letter - 'a' + 10);
        else return -1;
    }
    return unit;
}

/* Writes what the backslash at `at` stands for, and gives the count of bytes used. */
static size_t call_decode_escape(const sdt_call *call, const uint8_t *at) {
    const char *letter = call->end - at > 1 && at[1] ? strchr(call_LETTERS, at[1]) : NULL;
    int32_t unit = call_read_unit(at, call->end), low = unit < 0 ? -1 : call_read_unit(at + 6, call->end);
    uint32_t code = '\\';
    size_t used = 1;
    if (letter) code = (uint8_t)call_ESCAPED[letter - call_LETTERS], used = 2;
    else if (unit >= 0 && (unit < 0xD800 || unit > 0xDFFF)) code = (uint32_t)unit, used = 6;
    else if (unit < 0xDC00 && low >= 0xDC00 && low <= 0xDFFF)
        code = (uint32_t)(0x10000 + (unit - 0xD800) * 0x400 + (low - 0xDC00)), used = 12;
    sdt_utf8_put(call->control, call->result, code);
    return used;
}

static void call_unescape(sdt_call call) {
    const uint8_t *backslash;
    while ((backslash = memchr(call.at, '\\', (size_t)(call.end - call.at)))) {
        call_put(&call, call.at, backslash);
        call.at = backslash + call_decode_escape(&call, backslash);
    }
    call_put(&call, call.at, call.end);
}

static void call_quote(sdt_call call) {
    call_put_text(&call, "\"");
    for (const uint8_t *at = call.at; at < call.end; at++) {
        if (*at >= ' ' && *at != '"' && *at != '\\') continue;
        const char *escaped = *at ? strchr(call_ESCAPED, *at) : NULL;
        char escape[] = {'\\', 'u', '0', '0', (char)('0' + (*at >> 4)), "0123456789abcdef"[*at & 15], 0};
        if (escaped) escape[1] = call_LETTERS[escaped - call_ESCAPED], escape[2] = 0;
        call_put(&call, call.at, at);
        call_put_text(&call, escape);
        call.at = at + 1;
    }
    call_put(&call, call.at, call.end);
    call_put_text(&call, "\"");
}

static const char *call_entity(uint8_t byte) {
    switch (byte) {
    case '&': return "&amp;";
    case '<': return "&lt;";
    case '>': return "&gt;";
    case '"': return "&quot;";
    case '\'': return "&apos;";
    default: return NULL;
    }
}

SDT_API int32_t sdt_first_not_xml(sdt_span text) {
    for (const uint8_t *at = text.at, *end = at + text.length; at < end; at++) {
        if (*at < ' ' && *at != '\t' && *at != '\n' && *at != '\r') return *at;
        if (*at == 0xEF && end - at > 2 && at[1] == 0xBF && at[2] >= 0xBE) return 0xFFFE + (at[2] & 1);
    }
    return -1;
}

static void call_xml(sdt_call call) {
    for (const uint8_t *at = call.at; at < call.end; at++) {
        if (!call_entity(*at)) continue;
        call_put(&call, call.at, at);
        call_put_text(&call, call_entity(*at));
        call.at = at + 1;
    }
    call_put(&call, call.at, call.end);
}

SDT_API void sdt_call_builtin(sdt_call call, sdt_instruction instruction) {
    int32_t first = instruction.b, second = instruction.c;
    switch ((sdt_builtin)instruction.a) { /* no default, so that -Wswitch names a built-in that is left out */
    case SDT_UPPER: call_change_case(call, true); break;
    case SDT_LOWER: call_change_case(call, false); break;
    case SDT_TRIM: call_trim(call); break;
    case SDT_SLICE: call_put(&call, call_index(&call, first), call_index(&call, second)); break;
    case SDT_REPLACE:
        call_replace(call, sdt_tables_string(call.tables, first), sdt_tables_string(call.tables, second));
        break;
    case SDT_INDENT: call_indent(call, sdt_tables_string(call.tables, first)); break;
    case SDT_UNESCAPE: call_unescape(call); break;
    case SDT_QUOTE: call_quote(call); break;
    case SDT_XML: call_xml(call); break;
    case SDT_BUILTIN_COUNT: break;
    }
}
