/* The flat form of all tables: 32-bit words, in sections. runtime/sections.py describes it. */
#ifndef SDT_SECTIONS_H
#define SDT_SECTIONS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The linkage of the runtime's functions. A standalone translator makes it `static`, so that two can be linked. */
#ifndef SDT_API
#define SDT_API
#endif

/* Borrowed words: whoever opens tables keeps them alive. */
typedef struct {
    const int32_t *at;
    size_t count;
} sdt_words;

/* Fills sections[0..count); false unless `words` holds exactly that many. */
SDT_API bool sdt_words_split(sdt_words words, sdt_words *sections, size_t count);

/* Whether lowest <= word < stop for every word. */
SDT_API bool sdt_words_within(sdt_words words, int64_t lowest, int64_t stop);

#endif
