/* The built-in `comments`: which of the input's comments belong to an item. runtime/driver/comments.py is the
 * definition. */
#ifndef SDT_COMMENTS_H
#define SDT_COMMENTS_H

#include "input_text.h"
#include "trivia.h"

/* Appends the comments above and after the input from `start` to `stop`, each followed by a line end. */
SDT_API void sdt_comments_write(const sdt_input_text *input, const sdt_trivia_index *trivia, uint64_t start,
                                uint64_t stop, sdt_bytes *to);

/* The offset before all the white space and comments that end at an offset. It stops once it is not above `floor`. */
SDT_API uint64_t sdt_before_trivia(const sdt_input_text *input, const sdt_trivia_index *trivia, uint64_t offset,
                                   uint64_t floor);

#endif
