/* The output buffer, and the spans that were set aside from it.
 *
 * The buffer is UTF-8, mixed with items that start with bytes that UTF-8 never uses. Numbers within an item have seven
 * bits in each byte, so a search for an item's first byte finds nothing else.
 */
#ifndef SDT_BUFFER_H
#define SDT_BUFFER_H

#include "tables.h"

enum {
    SDT_ITEM_SYMBOL = 0xF7, /* an output symbol starts here; only where there is a separator */
    SDT_ITEM_GLUE = 0xF8,   /* no separator here */
    SDT_ITEM_CUE = 0xF9,    /* then its kind; one that holds text goes on with an origin, the text and glue */
    SDT_ITEM_LINK = 0xFA,   /* then the offset of a piece */
    SDT_ITEM_ORIGIN = 0xFB  /* then the origin of the text that follows; only for source maps */
};
enum { SDT_NUMBER_SIZE = 7, SDT_LINK_SIZE = 1 + SDT_NUMBER_SIZE, SDT_ORIGIN_SIZE = 2 + 2 * SDT_NUMBER_SIZE };
enum { SDT_CUE_SIZE = 2 };

typedef struct {
    uint64_t start, stop;
    bool is_copy;
} sdt_origin;

/* As in runtime/segments.py. */
typedef struct {
    uint64_t output_start, output_stop, source_start, source_stop;
    uint8_t is_copy, starts_symbol, padding[6];
} sdt_segment;

/* A span that moves as one link, which keeps long chains linear. With a prefix it is the result of `indent`. */
typedef struct {
    size_t length;      /* of the buffer's bytes, which follow it */
    size_t moved_to;    /* during a collection: one more than its new offset, or 0 */
    uint64_t text_size; /* no more than its text will be */
    sdt_origin origin;  /* of the prefix */
    int32_t prefix;     /* a string, or SDT_NONE */
    uint32_t head;      /* the first character of its text */
} sdt_piece;

typedef struct {
    sdt_control *control;
    const sdt_tables *tables;
    sdt_bytes buffer, pieces, survivors;
} sdt_store;

SDT_INLINE bool sdt_item_starts(uint8_t byte) { return byte >= SDT_ITEM_SYMBOL && byte <= SDT_ITEM_ORIGIN; }

SDT_INLINE bool sdt_is_line_end(uint8_t byte) { return byte == '\n' || byte >= SDT_ODD_LF; }

SDT_INLINE const uint8_t *sdt_piece_bytes(const sdt_piece *piece) { return (const uint8_t *)(piece + 1); }

SDT_API void sdt_store_free(sdt_store *store);
SDT_API sdt_piece *sdt_store_follow(const sdt_store *store, const uint8_t *link);
SDT_API void sdt_store_put_origin(sdt_store *store, sdt_origin origin);
SDT_API sdt_origin sdt_store_read_origin(const uint8_t *item);

/* The first character of the text that these bytes stand for, or 0. */
SDT_API uint32_t sdt_store_head(const sdt_store *store, const uint8_t *at, const uint8_t *end);

/* Whether the buffer from `start` on stands for any text, but for leading comments that are to be hoisted. */
SDT_API bool sdt_store_has_text(const sdt_store *store, size_t start);

/* Copies buffer[start:stop] to a new piece, and gives the piece's offset. */
SDT_API size_t sdt_store_set_aside(sdt_store *store, size_t start, size_t stop, int32_t prefix, sdt_origin origin);
SDT_API void sdt_store_put_link(sdt_store *store, size_t piece);

/* Frees the pieces that the buffer no longer leads to. */
SDT_API void sdt_store_collect(sdt_store *store);

/* The bytes of text that are held, with each piece counted once. */
SDT_API uint64_t sdt_store_measure(const sdt_store *store);

#endif
