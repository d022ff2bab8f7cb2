#include "buffer.h"

#include "utf8.h"

#define buffer_HUGE (UINT64_MAX / 4) /* text sizes saturate here, since shared pieces can double them at each level */

static sdt_piece *buffer_piece(const sdt_bytes *pieces, size_t offset) { return (void *)(pieces->at + offset); }

/* The bytes that a piece takes up, with its header and the padding that aligns the next. */
static size_t buffer_footprint(size_t length) { return sizeof(sdt_piece) + (length + 7) / 8 * 8; }

SDT_API void sdt_buffer_free(sdt_buffer *buffer) {
    sdt_bytes_free(&buffer->items);
    sdt_bytes_free(&buffer->pieces);
    sdt_bytes_free(&buffer->values);
    sdt_bytes_free(&buffer->to_space);
}

SDT_API sdt_piece *sdt_buffer_follow(const sdt_buffer *buffer, const uint8_t *link) {
    return buffer_piece(&buffer->pieces, (size_t)sdt_read_number(link + 1));
}

SDT_API void sdt_buffer_put_link(sdt_buffer *buffer, size_t piece) {
    uint8_t *item = sdt_bytes_extend(buffer->control, &buffer->items, SDT_LINK_SIZE);
    item[0] = SDT_ITEM_LINK;
    sdt_write_number(item + 1, piece);
}

SDT_API void sdt_buffer_put_origin(sdt_buffer *buffer, sdt_origin origin) {
    sdt_write_origin(sdt_bytes_extend(buffer->control, &buffer->items, SDT_ORIGIN_SIZE), origin);
}

static size_t buffer_item_size(uint8_t item) {
    if (item < SDT_ITEM_CUE) return item == SDT_ITEM_MARKER ? SDT_MARKER_SIZE : 1;
    return item == SDT_ITEM_CUE ? SDT_CUE_SIZE : item == SDT_ITEM_LINK ? SDT_LINK_SIZE : SDT_ORIGIN_SIZE;
}

SDT_API uint32_t sdt_buffer_head(const sdt_buffer *buffer, const uint8_t *at, const uint8_t *end) {
    while (at < end) {
        if (*at == SDT_ITEM_LINK) {
            const sdt_piece *piece = sdt_buffer_follow(buffer, at);
            if (piece->head || piece->text_size) return piece->head;
        }
        if (*at == SDT_ITEM_MARKER && sdt_buffer_marker(buffer, at)->kind == SDT_LAYOUT_SOFT) return SDT_HEAD_SOFT;
        if (!sdt_item_starts(*at)) return sdt_utf8_next(&at, end);
        at += buffer_item_size(*at);
    }
    return 0;
}

/* The count of the leading bytes, up to a block of them, that start no item of several bytes. The count of the text
 * among them is added to *size. */
SDT_INLINE size_t buffer_count_block(const uint8_t *at, size_t length, uint64_t *size) {
    size_t count = 0;
#ifdef SDT_SSE2
    __m128i block = _mm_loadu_si128((const void *)at);
    __m128i items = _mm_and_si128(_mm_cmpgt_epi8(block, _mm_set1_epi8((char)(SDT_ITEM_MARKER - 1))),
                                  _mm_cmplt_epi8(block, _mm_set1_epi8((char)(SDT_ITEM_ORIGIN + 1))));
    __m128i symbols = _mm_cmpeq_epi8(block, _mm_set1_epi8((char)SDT_ITEM_SYMBOL));
    __m128i glue = _mm_cmpeq_epi8(block, _mm_set1_epi8((char)SDT_ITEM_GLUE));
    unsigned single = (unsigned)_mm_movemask_epi8(_mm_or_si128(symbols, glue));
    unsigned bound = 1u << (length < SDT_BLOCK ? length : SDT_BLOCK);
    count = (size_t)__builtin_ctz(((unsigned)_mm_movemask_epi8(items) ^ single) | bound);
    *size += count;
    for (single &= (1u << count) - 1; single; single &= single - 1) --*size;
#else
    for (; count < length && count < SDT_BLOCK; count++) {
        if (sdt_item_starts(at[count]) && buffer_item_size(at[count]) > 1) break;
        *size += !sdt_item_starts(at[count]);
    }
#endif
    return count;
}

static uint64_t buffer_text_size(const sdt_buffer *buffer, const uint8_t *at, size_t length, bool follows_links) {
    uint64_t size = 0;
    for (size_t i = 0; i < length;) {
        size_t count = buffer_count_block(at + i, length - i, &size);
        if ((i += count) == length || count == SDT_BLOCK) continue;
        if (at[i] == SDT_ITEM_LINK && follows_links) size += sdt_buffer_follow(buffer, at + i)->text_size;
        if (size > buffer_HUGE) size = buffer_HUGE;
        i += buffer_item_size(at[i]);
    }
    return size;
}

SDT_API uint64_t sdt_buffer_text_size(const sdt_buffer *buffer, size_t start) {
    return buffer_text_size(buffer, buffer->items.at + start, buffer->items.length - start, true);
}

/* Whether an item is a comment to be hoisted, a cue without text, or a marker that writes nothing. */
static bool buffer_is_no_text(const sdt_buffer *buffer, const uint8_t *item) {
    if (*item == SDT_ITEM_MARKER) return sdt_buffer_marker(buffer, item)->kind != SDT_LAYOUT_SOFT;
    return *item == SDT_ITEM_CUE && (item[1] < SDT_CUE_FIRST_TRIVIA || item[1] == SDT_CUE_COMMENT);
}

SDT_API bool sdt_buffer_has_text(const sdt_buffer *buffer, size_t start) {
    const uint8_t *at = buffer->items.at + start, *end = buffer->items.at + buffer->items.length, *glue;
    while (at < end && buffer_is_no_text(buffer, at)) {
        glue = *at == SDT_ITEM_CUE && at[1] == SDT_CUE_COMMENT ? memchr(at, SDT_ITEM_GLUE, (size_t)(end - at)) : NULL;
        at = glue ? glue + 1 : at + buffer_item_size(*at);
    }
    return buffer_text_size(buffer, at, (size_t)(end - at), true) > 0 || sdt_buffer_head(buffer, at, end);
}

SDT_API size_t sdt_buffer_set_aside(sdt_buffer *buffer, size_t start, size_t stop, int32_t prefix, sdt_origin origin) {
    const uint8_t *at = buffer->items.at + start;
    size_t length = stop - start, offset = buffer->pieces.length;
    sdt_piece *piece = (void *)sdt_bytes_extend(buffer->control, &buffer->pieces, buffer_footprint(length));
    memcpy(piece + 1, at, length);
    piece->length = length;
    piece->moved_to = 0;
    piece->text_size = buffer_text_size(buffer, at, length, true);
    piece->origin = origin;
    piece->prefix = prefix;
    piece->head = sdt_buffer_head(buffer, at, at + length);
    if (prefix != SDT_NONE && piece->head != '\n' && piece->head != '\r' && piece->head != SDT_HEAD_SOFT) {
        sdt_span text = sdt_tables_string(buffer->tables, prefix);
        if (text.length) piece->head = sdt_buffer_head(buffer, text.at, text.at + text.length);
    }
    return offset;
}

/* Copies the pieces that within[start:stop] links to into to-space, once each, and points the links at the copies. */
static void buffer_forward_links(sdt_buffer *buffer, const sdt_bytes *within, size_t start, size_t stop) {
    const uint8_t *link;
    while (start < stop && (link = memchr(within->at + start, SDT_ITEM_LINK, stop - start))) {
        sdt_piece *piece = sdt_buffer_follow(buffer, link);
        start = (size_t)(link - within->at);
        if (!piece->moved_to) {
            size_t offset = buffer->to_space.length;
            sdt_bytes_append(buffer->control, &buffer->to_space, piece, buffer_footprint(piece->length));
            piece->moved_to = offset + 1;
        }
        sdt_write_number(within->at + start + 1, piece->moved_to - 1);
        start += SDT_LINK_SIZE;
    }
}

/* Cheney's copying collection, which needs no stack. */
SDT_API void sdt_buffer_collect(sdt_buffer *buffer) {
    if (!buffer->pieces.length) return;
    buffer_forward_links(buffer, &buffer->items, 0, buffer->items.length);
    buffer_forward_links(buffer, &buffer->values, 0, buffer->values.length);
    for (size_t offset = 0; offset < buffer->to_space.length;) {
        size_t length = buffer_piece(&buffer->to_space, offset)->length, start = offset + sizeof(sdt_piece);
        buffer_forward_links(buffer, &buffer->to_space, start, start + length);
        offset += buffer_footprint(length);
    }
    sdt_bytes dead = buffer->pieces;
    buffer->pieces = buffer->to_space;
    buffer->to_space = dead;
    sdt_bytes_free(&buffer->to_space);
}

SDT_API uint64_t sdt_buffer_measure(const sdt_buffer *buffer) {
    uint64_t size = buffer_text_size(buffer, buffer->items.at, buffer->items.length, false);
    size += buffer_text_size(buffer, buffer->values.at, buffer->values.length, false);
    for (size_t offset = 0; offset < buffer->pieces.length;) {
        const sdt_piece *piece = buffer_piece(&buffer->pieces, offset);
        size += buffer_text_size(buffer, sdt_piece_bytes(piece), piece->length, false);
        offset += buffer_footprint(piece->length);
    }
    return size;
}
