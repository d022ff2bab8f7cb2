/* An index of the trivia, the ignored text before each token, for `%preserve` and `comments`.
 * runtime/trivia.py is the definition.
 *
 * The reader fills the index, and the driver looks in it. A kept comment is one that `%preserve` must not lose, even
 * where a template drops the tokens around it.
 */
#ifndef SDT_TRIVIA_H
#define SDT_TRIVIA_H

#include "support.h"

typedef struct {
    uint64_t start, stop;
    uint64_t is_in_brackets; /* only in `commented`; a whole word, for sdt_bytes_search */
} sdt_stretch;

/* Each list holds sdt_stretch records, in the order of the input. */
typedef struct {
    sdt_bytes comments;    /* the kept comments */
    sdt_bytes commented;   /* the whole trivia of each token that has a kept comment before it */
    sdt_bytes line_breaks; /* from the first NEWLINE after a token to the end of the last */
    sdt_bytes all_comments;     /* those that `comments` can give, without the white space around them */
    sdt_bytes multiline_tokens; /* the driver's own notes, under SDT_FLAG_MARKS_TOKENS */
} sdt_trivia_index;

/* A slice of one of the lists, valid until that list changes. */
typedef struct {
    const sdt_stretch *at;
    size_t count;
} sdt_stretches;

SDT_INLINE size_t sdt_stretches_search(const sdt_bytes *list, uint64_t start) {
    return sdt_bytes_search(list, sizeof(sdt_stretch) / sizeof(uint64_t), start);
}

/* The stretches that start from `start` up to, but not at, `stop`. */
SDT_INLINE sdt_stretches sdt_stretches_within(const sdt_bytes *list, uint64_t start, uint64_t stop) {
    size_t low = sdt_stretches_search(list, start), high = sdt_stretches_search(list, stop);
    sdt_stretches found = {low < high ? SDT_ARRAY(sdt_stretch, list) + low : NULL, low < high ? high - low : 0};
    return found;
}

SDT_INLINE void sdt_stretches_add(sdt_control *control, sdt_bytes *list, uint64_t start, uint64_t stop) {
    sdt_stretch stretch = {start, stop, false};
    *SDT_PUSH(control, sdt_stretch, list) = stretch;
}

SDT_INLINE void sdt_trivia_forget_before(sdt_trivia_index *trivia, uint64_t offset) {
    sdt_bytes *lists[] = {&trivia->comments, &trivia->commented, &trivia->line_breaks, &trivia->all_comments,
                          &trivia->multiline_tokens};
    for (size_t i = 0; i < sizeof lists / sizeof *lists; i++)
        sdt_bytes_drop_front(lists[i], sdt_stretches_search(lists[i], offset) * sizeof(sdt_stretch));
}

SDT_INLINE void sdt_trivia_free(sdt_trivia_index *trivia) {
    sdt_bytes_free(&trivia->comments);
    sdt_bytes_free(&trivia->commented);
    sdt_bytes_free(&trivia->line_breaks);
    sdt_bytes_free(&trivia->all_comments);
    sdt_bytes_free(&trivia->multiline_tokens);
}

#endif
