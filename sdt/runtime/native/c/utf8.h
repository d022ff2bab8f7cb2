/* Validating, decoding and encoding UTF-8. */
#ifndef SDT_UTF8_H
#define SDT_UTF8_H

#include "support.h"

SDT_INLINE bool sdt_utf8_continues(uint8_t byte) { return (byte & 0xC0) == 0x80; }

SDT_INLINE size_t sdt_utf8_count(sdt_span text) {
    size_t count = 0;
    for (size_t i = 0; i < text.length; i++) count += !sdt_utf8_continues(text.at[i]);
    return count;
}

/* The length of the longest valid prefix of `text`. *is_cut says whether the rest is a character cut short, which more
 * input may complete. */
SDT_API size_t sdt_utf8_check(sdt_span text, bool *is_cut);

/* Decodes the character at *at, and moves *at past it. Never reads from `end` on, even in invalid text. */
SDT_API uint32_t sdt_utf8_next(const uint8_t **at, const uint8_t *end);

/* Decodes the character before *at, and moves *at to its start. */
SDT_API uint32_t sdt_utf8_previous(const uint8_t **at, const uint8_t *start);

SDT_API void sdt_utf8_put(sdt_control *control, sdt_bytes *bytes, uint32_t code);

/* As Python's str.isspace. */
SDT_API bool sdt_utf8_is_space(uint32_t code);

/* As Python's str.strip. */
SDT_API sdt_span sdt_utf8_trim(sdt_span text);

#endif
