#include "comments.h"

/* The byte at an offset, or SDT_SENTINEL outside the text that is held. */
static uint8_t comments_byte(const sdt_input_text *input, uint64_t offset) {
    if (offset < input->base.offset || offset >= input->end) return SDT_SENTINEL;
    return input->data.at[offset - input->base.offset];
}

static bool comments_is_space(uint8_t byte) { return sdt_is_blank(byte) || byte == '\r' || byte == '\v'; }

static uint64_t comments_skip_space_back(const sdt_input_text *input, uint64_t offset) {
    while (comments_is_space(comments_byte(input, offset - 1))) offset--;
    return offset;
}

static const sdt_stretch *comments_ending_at(const sdt_trivia_index *trivia, uint64_t offset) {
    size_t index = sdt_stretches_search(&trivia->all_comments, offset);
    const sdt_stretch *comment = index ? SDT_ARRAY(sdt_stretch, &trivia->all_comments) + (index - 1) : NULL;
    return comment && comment->stop == offset ? comment : NULL;
}

SDT_API uint64_t sdt_before_trivia(const sdt_input_text *input, const sdt_trivia_index *trivia, uint64_t offset,
                                   uint64_t floor) {
    while ((offset = comments_skip_space_back(input, offset)) > floor) {
        const sdt_stretch *comment = comments_ending_at(trivia, offset);
        if (comment) offset = comment->start;
        else if (comments_byte(input, offset - 1) == '\n') offset--;
        else break;
    }
    return offset;
}

/* Where the lines of comments directly above an offset start. */
static uint64_t comments_above(const sdt_input_text *input, const sdt_trivia_index *trivia, uint64_t offset) {
    offset = comments_skip_space_back(input, offset);
    while (comments_byte(input, offset - 1) == '\n') {
        uint64_t line_end = comments_skip_space_back(input, offset - 1), line = line_end;
        for (const sdt_stretch *comment; (comment = comments_ending_at(trivia, line));)
            line = comments_skip_space_back(input, comment->start);
        if (line == line_end || (line && comments_byte(input, line - 1) != '\n')) break;
        offset = line;
    }
    return offset;
}

/* Where the comments that follow an offset stop, if they end its line; otherwise the offset itself. */
static uint64_t comments_after(const sdt_input_text *input, const sdt_trivia_index *trivia, uint64_t offset) {
    sdt_stretches rest = sdt_stretches_within(&trivia->all_comments, offset, UINT64_MAX);
    uint64_t stop = offset;
    for (size_t i = 0;; i++) {
        uint8_t byte;
        while (comments_is_space(byte = comments_byte(input, stop))) stop++;
        if (i == rest.count || rest.at[i].start != stop) return byte == '\n' || byte == SDT_SENTINEL ? stop : offset;
        stop = rest.at[i].stop;
        if (sdt_input_next_line(input, rest.at[i].start, stop)) return stop;
    }
}

static void comments_put(const sdt_input_text *input, sdt_stretches comments, sdt_bytes *to) {
    for (size_t i = 0; i < comments.count; i++) {
        sdt_stretch comment = comments.at[i];
        if (comment.start < input->base.offset) continue; /* only with damaged tables */
        const uint8_t *text = input->data.at + (comment.start - input->base.offset);
        sdt_bytes_append(input->control, to, text, (size_t)(comment.stop - comment.start));
        sdt_bytes_put(input->control, to, '\n');
    }
}

SDT_API void sdt_comments_write(const sdt_input_text *input, const sdt_trivia_index *trivia, uint64_t start,
                                uint64_t stop, sdt_bytes *to) {
    if (start == stop) return;
    uint64_t end = sdt_before_trivia(input, trivia, stop, start);
    if (end < start) end = start;
    comments_put(input, sdt_stretches_within(&trivia->all_comments, comments_above(input, trivia, start), start), to);
    comments_put(input, sdt_stretches_within(&trivia->all_comments, end, comments_after(input, trivia, end)), to);
}
