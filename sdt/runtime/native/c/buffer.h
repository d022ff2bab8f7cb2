/* The output buffer, and its pieces: long spans that were set aside, and for which the buffer holds only a link.
 *
 * The buffer is UTF-8 text, mixed with items that start with bytes that UTF-8 never uses. A number within an item has
 * seven bits in each byte, so a search for an item's first byte finds nothing else. The Python runtime has a list of
 * objects instead (runtime/driver/render.py).
 */
#ifndef SDT_BUFFER_H
#define SDT_BUFFER_H

#include "tables.h"

enum {
    SDT_ITEM_MARKER = 0xF6, /* for layout; then its number, in two bytes */
    SDT_ITEM_SYMBOL = 0xF7, /* an output symbol starts here; written only if the spec has a separator */
    SDT_ITEM_GLUE = 0xF8,   /* no separator here */
    SDT_ITEM_CUE = 0xF9,    /* for line editing; then its kind, and for a kind with text an origin, the text and glue */
    SDT_ITEM_LINK = 0xFA,   /* then the offset of a piece */
    SDT_ITEM_ORIGIN = 0xFB  /* then the origin of the text that follows; for source maps, and in cues */
};
enum { SDT_NUMBER_SIZE = 7, SDT_LINK_SIZE = 1 + SDT_NUMBER_SIZE, SDT_ORIGIN_SIZE = 2 + 2 * SDT_NUMBER_SIZE };
enum { SDT_CUE_SIZE = 2, SDT_MARKER_SIZE = 3 };
enum { SDT_HEAD_SOFT = 0x110000 }; /* in place of a first character: the text starts with a `soft` */

/* The stretch of input that some output comes from. `is_copy` says that the output is that very text. */
typedef struct {
    uint64_t start, stop;
    bool is_copy;
} sdt_origin;

/* An entry of a source map, packed as runtime/segments.py describes. The caller sees to it that the offsets fit. */
typedef struct {
    uint32_t output_start, output_stop, source_start, source_stop;
} sdt_segment;

#define SDT_SEGMENT_FLAG (UINT32_C(1) << 31) /* in `source_start`: a copy; in `source_stop`: it starts a symbol */

SDT_INLINE sdt_segment sdt_segment_of(uint64_t start, size_t length, sdt_origin origin, bool starts_symbol) {
    sdt_segment segment = {(uint32_t)start, (uint32_t)(start + length),
                           (uint32_t)origin.start | (origin.is_copy ? SDT_SEGMENT_FLAG : 0),
                           (uint32_t)origin.stop | (starts_symbol ? SDT_SEGMENT_FLAG : 0)};
    return segment;
}

/* The header of a piece. A reduction moves only the link, which keeps deep nesting linear in time.
 * A piece with a prefix is the result of `indent`: each of its lines gets the prefix when it is rendered. */
typedef struct {
    size_t length;      /* of the items, which follow the header */
    size_t moved_to;    /* during a collection: one more than its new offset, or 0 */
    uint64_t text_size; /* a lower bound on the size of its rendered text */
    sdt_origin origin;  /* of the prefix */
    int32_t prefix;     /* a string, or SDT_NONE */
    uint32_t head;      /* the first character of its text */
} sdt_piece;

typedef struct {
    sdt_control *control;
    const sdt_tables *tables;
    sdt_bytes items, pieces;
    sdt_bytes values;   /* the items of the named translations on the stack, which also keep pieces alive */
    sdt_bytes to_space; /* the live pieces, during a collection */
} sdt_buffer;

SDT_INLINE bool sdt_item_starts(uint8_t byte) { return byte >= SDT_ITEM_MARKER && byte <= SDT_ITEM_ORIGIN; }

SDT_INLINE bool sdt_is_line_end(uint8_t byte) { return byte == '\n' || byte >= SDT_ODD_LF; }

/* `%newline keep` and templates leave real CRs in the text. */
SDT_INLINE bool sdt_ends_line(uint8_t byte) { return sdt_is_line_end(byte) || byte == '\r'; }

/* The seven-bit digits are spread over the bytes of a word, and gathered again, in three steps of shifts. */
SDT_INLINE void sdt_write_number(uint8_t *to, uint64_t number) {
    number = (number & 0x0FFFFFFF) | (number & UINT64_C(0x1FFFFF0000000)) << 4;
    number = (number & UINT64_C(0x3FFF00003FFF)) | (number & UINT64_C(0x0FFFC0000FFFC000)) << 2;
    number = (number & UINT64_C(0x7F007F007F007F)) | (number & UINT64_C(0x3F803F803F803F80)) << 1;
    SDT_UNROLL
    for (int i = 0; i < SDT_NUMBER_SIZE; i++) to[i] = (uint8_t)(number >> 8 * i);
}

/* It reads one byte past the number, for which the slack of an sdt_bytes has room. */
SDT_INLINE uint64_t sdt_read_number(const uint8_t *at) {
    uint64_t number = (uint64_t)at[0] | (uint64_t)at[1] << 8 | (uint64_t)at[2] << 16 | (uint64_t)at[3] << 24 |
                      (uint64_t)at[4] << 32 | (uint64_t)at[5] << 40 | (uint64_t)at[6] << 48 | (uint64_t)at[7] << 56;
    number = (number & UINT64_C(0x7F007F007F007F)) | (number & UINT64_C(0x7F007F007F00)) >> 1;
    number = (number & UINT64_C(0x3FFF00003FFF)) | (number & UINT64_C(0x3FFF00003FFF0000)) >> 2;
    return (number & 0x0FFFFFFF) | (number & UINT64_C(0x0FFFFFFF00000000)) >> 4;
}

SDT_INLINE void sdt_write_origin(uint8_t *to, sdt_origin origin) {
    to[0] = SDT_ITEM_ORIGIN;
    to[1] = origin.is_copy;
    sdt_write_number(to + 2, origin.start);
    sdt_write_number(to + 2 + SDT_NUMBER_SIZE, origin.stop);
}

SDT_INLINE sdt_origin sdt_buffer_read_origin(const uint8_t *item) {
    sdt_origin origin = {sdt_read_number(item + 2), sdt_read_number(item + 2 + SDT_NUMBER_SIZE), item[1] != 0};
    return origin;
}

SDT_INLINE void sdt_write_marker(uint8_t *to, int32_t number) {
    to[0] = SDT_ITEM_MARKER;
    to[1] = number & 0x7F;
    to[2] = (uint8_t)(number >> 7);
}

SDT_INLINE void sdt_buffer_put_marker(sdt_buffer *buffer, int32_t number) {
    sdt_write_marker(sdt_bytes_extend(buffer->control, &buffer->items, SDT_MARKER_SIZE), number);
}

SDT_INLINE const sdt_marker *sdt_buffer_marker(const sdt_buffer *buffer, const uint8_t *item) {
    return buffer->tables->markers + (item[1] | item[2] << 7);
}

SDT_INLINE const uint8_t *sdt_piece_bytes(const sdt_piece *piece) { return (const uint8_t *)(piece + 1); }

SDT_API void sdt_buffer_free(sdt_buffer *buffer);
SDT_API sdt_piece *sdt_buffer_follow(const sdt_buffer *buffer, const uint8_t *link);
SDT_API void sdt_buffer_put_origin(sdt_buffer *buffer, sdt_origin origin);

/* The first character of the text that these items stand for, or 0. */
SDT_API uint32_t sdt_buffer_head(const sdt_buffer *buffer, const uint8_t *at, const uint8_t *end);

/* A lower bound on the size of the text that the items from `start` on stand for. */
SDT_API uint64_t sdt_buffer_text_size(const sdt_buffer *buffer, size_t start);

/* Whether the items from `start` on stand for any text, apart from leading comments that are to be hoisted. */
SDT_API bool sdt_buffer_has_text(const sdt_buffer *buffer, size_t start);

/* Copies items[start:stop] to a new piece, and gives the piece's offset. */
SDT_API size_t sdt_buffer_set_aside(sdt_buffer *buffer, size_t start, size_t stop, int32_t prefix, sdt_origin origin);
SDT_API void sdt_buffer_put_link(sdt_buffer *buffer, size_t piece);

/* Garbage collection: frees the pieces that no link reaches any more. */
SDT_API void sdt_buffer_collect(sdt_buffer *buffer);

/* The bytes of text that are held, with each piece counted once. */
SDT_API uint64_t sdt_buffer_measure(const sdt_buffer *buffer);

#endif
