#include "buffer.h"

#include "utf8.h"

#define store_HUGE (UINT64_MAX / 4) /* sizes stop growing here */

static void store_write_number(uint8_t *at, uint64_t number) {
    for (int i = 0; i < SDT_NUMBER_SIZE; i++, number >>= 7) at[i] = number & 0x7F;
}

static uint64_t store_read_number(const uint8_t *at) {
    uint64_t number = 0;
    for (int i = SDT_NUMBER_SIZE; i-- > 0;) number = number << 7 | at[i];
    return number;
}

static sdt_piece *store_piece(const sdt_bytes *pieces, size_t offset) { return (void *)(pieces->at + offset); }

/* What a piece takes up, so that the next is aligned. */
static size_t store_footprint(size_t length) { return sizeof(sdt_piece) + (length + 7) / 8 * 8; }

SDT_API void sdt_store_free(sdt_store *store) {
    sdt_bytes_free(&store->buffer);
    sdt_bytes_free(&store->pieces);
    sdt_bytes_free(&store->survivors);
}

SDT_API sdt_piece *sdt_store_follow(const sdt_store *store, const uint8_t *link) {
    return store_piece(&store->pieces, (size_t)store_read_number(link + 1));
}

SDT_API void sdt_store_put_link(sdt_store *store, size_t piece) {
    uint8_t *item = sdt_bytes_extend(store->control, &store->buffer, SDT_LINK_SIZE);
    item[0] = SDT_ITEM_LINK;
    store_write_number(item + 1, piece);
}

SDT_API void sdt_store_put_origin(sdt_store *store, sdt_origin origin) {
    uint8_t *item = sdt_bytes_extend(store->control, &store->buffer, SDT_ORIGIN_SIZE);
    item[0] = SDT_ITEM_ORIGIN;
    item[1] = origin.is_copy;
    store_write_number(item + 2, origin.start);
    store_write_number(item + 2 + SDT_NUMBER_SIZE, origin.stop);
}

SDT_API sdt_origin sdt_store_read_origin(const uint8_t *item) {
    sdt_origin origin = {store_read_number(item + 2), store_read_number(item + 2 + SDT_NUMBER_SIZE), item[1] != 0};
    return origin;
}

static size_t store_item_size(uint8_t item) {
    if (item < SDT_ITEM_CUE) return 1;
    return item == SDT_ITEM_CUE ? SDT_CUE_SIZE : item == SDT_ITEM_LINK ? SDT_LINK_SIZE : SDT_ORIGIN_SIZE;
}

SDT_API uint32_t sdt_store_head(const sdt_store *store, const uint8_t *at, const uint8_t *end) {
    while (at < end) {
        if (*at == SDT_ITEM_LINK) return sdt_store_follow(store, at)->head;
        if (!sdt_item_starts(*at)) return sdt_utf8_next(&at, end);
        at += store_item_size(*at);
    }
    return 0;
}

static uint64_t store_text_size(const sdt_store *store, const uint8_t *at, size_t length, bool follows_links) {
    uint64_t size = 0;
    for (size_t i = 0; i < length; i++) {
        size += !sdt_item_starts(at[i]);
        if (!SDT_RARELY(at[i] >= SDT_ITEM_CUE && at[i] <= SDT_ITEM_ORIGIN)) continue;
        if (at[i] == SDT_ITEM_LINK && follows_links) size += sdt_store_follow(store, at + i)->text_size;
        if (size > store_HUGE) size = store_HUGE;
        i += store_item_size(at[i]) - 1;
    }
    return size;
}

SDT_API bool sdt_store_has_text(const sdt_store *store, size_t start) {
    const uint8_t *at = store->buffer.at + start, *end = store->buffer.at + store->buffer.length, *glue;
    while (at < end && *at == SDT_ITEM_CUE && (at[1] < SDT_CUE_FIRST_TRIVIA || at[1] == SDT_CUE_COMMENT)) {
        glue = at[1] == SDT_CUE_COMMENT ? memchr(at, SDT_ITEM_GLUE, (size_t)(end - at)) : NULL;
        at = glue ? glue + 1 : at + SDT_CUE_SIZE;
    }
    return store_text_size(store, at, (size_t)(end - at), true) > 0;
}

SDT_API size_t sdt_store_set_aside(sdt_store *store, size_t start, size_t stop, int32_t prefix, sdt_origin origin) {
    const uint8_t *at = store->buffer.at + start;
    size_t length = stop - start, offset = store->pieces.length;
    sdt_piece *piece = (void *)sdt_bytes_extend(store->control, &store->pieces, store_footprint(length));
    memcpy(piece + 1, at, length);
    piece->length = length;
    piece->moved_to = 0;
    piece->text_size = store_text_size(store, at, length, true);
    piece->origin = origin;
    piece->prefix = prefix;
    piece->head = sdt_store_head(store, at, at + length);
    if (prefix != SDT_NONE && piece->head != '\n' && piece->head != '\r') {
        sdt_span text = sdt_tables_string(store->tables, prefix);
        if (text.length) piece->head = sdt_store_head(store, text.at, text.at + text.length);
    }
    return offset;
}

/* Moves the pieces that within[start:stop] links to among the survivors, and points the links there. */
static void store_rescue(sdt_store *store, const sdt_bytes *within, size_t start, size_t stop) {
    const uint8_t *link;
    while (start < stop && (link = memchr(within->at + start, SDT_ITEM_LINK, stop - start))) {
        sdt_piece *piece = sdt_store_follow(store, link);
        start = (size_t)(link - within->at);
        if (!piece->moved_to) {
            size_t offset = store->survivors.length;
            sdt_bytes_append(store->control, &store->survivors, piece, store_footprint(piece->length));
            piece->moved_to = offset + 1;
        }
        store_write_number(within->at + start + 1, piece->moved_to - 1);
        start += SDT_LINK_SIZE;
    }
}

/* Cheney's copying collection, which needs no stack. */
SDT_API void sdt_store_collect(sdt_store *store) {
    if (!store->pieces.length) return;
    store_rescue(store, &store->buffer, 0, store->buffer.length);
    for (size_t offset = 0; offset < store->survivors.length;) {
        size_t length = store_piece(&store->survivors, offset)->length, start = offset + sizeof(sdt_piece);
        store_rescue(store, &store->survivors, start, start + length);
        offset += store_footprint(length);
    }
    sdt_bytes dead = store->pieces;
    store->pieces = store->survivors;
    store->survivors = dead;
    sdt_bytes_free(&store->survivors);
}

SDT_API uint64_t sdt_store_measure(const sdt_store *store) {
    uint64_t size = store_text_size(store, store->buffer.at, store->buffer.length, false);
    for (size_t offset = 0; offset < store->pieces.length;) {
        const sdt_piece *piece = store_piece(&store->pieces, offset);
        size += store_text_size(store, sdt_piece_bytes(piece), piece->length, false);
        offset += store_footprint(piece->length);
    }
    return size;
}
