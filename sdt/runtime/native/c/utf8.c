#include "utf8.h"

/* The length of the leading 32-byte blocks that are all ASCII. */
static size_t utf8_ascii_blocks(const uint8_t *at, size_t length) {
    size_t used = 0;
    for (uint64_t words[4]; length - used >= sizeof words; used += sizeof words) {
        memcpy(words, at + used, sizeof words);
        if ((words[0] | words[1] | words[2] | words[3]) & UINT64_C(0x8080808080808080)) break;
    }
    return used;
}

/* The width of the non-ASCII character at `at`: 0 if it is invalid, more than `length` if it is cut short. */
static size_t utf8_width(const uint8_t *at, size_t length) {
    uint8_t lead = at[0];
    if (lead < 0xC2 || lead > 0xF4) return 0;
    /* These bounds on the second byte rule out overlong forms, surrogates and what lies past Unicode. */
    uint8_t low = lead == 0xE0 ? 0xA0 : lead == 0xF0 ? 0x90 : 0x80;
    uint8_t high = lead == 0xED ? 0x9F : lead == 0xF4 ? 0x8F : 0xBF;
    size_t width = lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
    if (length > 1 && (at[1] < low || at[1] > high)) return 0;
    for (size_t i = 2; i < width && i < length; i++)
        if (!sdt_utf8_continues(at[i])) return 0;
    return width;
}

SDT_API size_t sdt_utf8_check(sdt_span text, bool *is_cut) {
    size_t used = 0;
    *is_cut = false;
    while (used < text.length) {
        if (text.at[used] < 0x80) {
            used += utf8_ascii_blocks(text.at + used, text.length - used);
            while (used < text.length && text.at[used] < 0x80) used++;
            continue;
        }
        size_t width = utf8_width(text.at + used, text.length - used);
        *is_cut = width > text.length - used;
        if (!width || *is_cut) break;
        used += width;
    }
    return used;
}

SDT_API uint32_t sdt_utf8_next(const uint8_t **at, const uint8_t *end) {
    uint32_t code = *(*at)++;
    if (code < 0xC0) return code;
    unsigned more = code < 0xE0 ? 1 : code < 0xF0 ? 2 : 3;
    for (code &= 0x3Fu >> more; more && *at < end && sdt_utf8_continues(**at); more--)
        code = code << 6 | (*(*at)++ & 0x3Fu);
    return code;
}

SDT_API uint32_t sdt_utf8_previous(const uint8_t **at, const uint8_t *start) {
    const uint8_t *end = *at;
    while (--*at > start && sdt_utf8_continues(**at)) {}
    const uint8_t *character = *at;
    return sdt_utf8_next(&character, end);
}

SDT_API void sdt_utf8_put(sdt_control *control, sdt_bytes *bytes, uint32_t code) {
    unsigned more = (unsigned)(code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    uint8_t *at = sdt_bytes_extend(control, bytes, more + 1);
    for (unsigned i = more; i > 0; i--, code >>= 6) at[i] = (uint8_t)(0x80 | (code & 0x3F));
    at[0] = (uint8_t)(more ? 0xFF80u >> more | (code & 0x3Fu >> more) : code);
}

SDT_API bool sdt_utf8_is_space(uint32_t code) {
    if (code < 0x80) return (code >= 0x09 && code <= 0x0D) || (code >= 0x1C && code <= 0x20);
    return code == 0x85 || code == 0xA0 || code == 0x1680 || (code >= 0x2000 && code <= 0x200A) || code == 0x2028 ||
           code == 0x2029 || code == 0x202F || code == 0x205F || code == 0x3000;
}

SDT_API sdt_span sdt_utf8_trim(sdt_span text) {
    const uint8_t *at = text.at, *end = at + text.length, *next;
    while ((next = at) < end && sdt_utf8_is_space(sdt_utf8_next(&next, end))) at = next;
    while ((next = end) > at && sdt_utf8_is_space(sdt_utf8_previous(&next, at))) end = next;
    sdt_span trimmed = {at, (size_t)(end - at)};
    return trimmed;
}
