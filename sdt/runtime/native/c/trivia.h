/* Where the input has kept comments and line breaks. runtime/trivia.py defines it. */
#ifndef SDT_TRIVIA_H
#define SDT_TRIVIA_H

#include "support.h"

typedef struct {
    uint64_t start, stop;
    uint64_t is_in_brackets; /* only of a gap */
} sdt_stretch;

/* Each holds stretches, in the order of the input. */
typedef struct {
    sdt_bytes comments, commented_gaps, line_breaks;
} sdt_trivia;

/* Some neighbours in one of the lists. They last until the list changes. */
typedef struct {
    const sdt_stretch *at;
    size_t count;
} sdt_stretches;

SDT_INLINE size_t sdt_stretches_search(const sdt_bytes *list, uint64_t start) {
    return sdt_bytes_search(list, sizeof(sdt_stretch) / sizeof(uint64_t), start);
}

SDT_INLINE sdt_stretches sdt_stretches_within(const sdt_bytes *list, uint64_t start, uint64_t stop) {
    size_t low = sdt_stretches_search(list, start), high = sdt_stretches_search(list, stop);
    sdt_stretches found = {low < high ? SDT_ARRAY(sdt_stretch, list) + low : NULL, low < high ? high - low : 0};
    return found;
}

SDT_INLINE void sdt_stretches_add(sdt_control *control, sdt_bytes *list, uint64_t start, uint64_t stop) {
    sdt_stretch stretch = {start, stop, false};
    *SDT_PUSH(control, sdt_stretch, list) = stretch;
}

SDT_INLINE void sdt_trivia_forget_before(sdt_trivia *trivia, uint64_t offset) {
    sdt_bytes *lists[] = {&trivia->comments, &trivia->commented_gaps, &trivia->line_breaks};
    for (size_t i = 0; i < sizeof lists / sizeof *lists; i++)
        sdt_bytes_drop_front(lists[i], sdt_stretches_search(lists[i], offset) * sizeof(sdt_stretch));
}

SDT_INLINE void sdt_trivia_free(sdt_trivia *trivia) {
    sdt_bytes_free(&trivia->comments);
    sdt_bytes_free(&trivia->commented_gaps);
    sdt_bytes_free(&trivia->line_breaks);
}

#endif
