/* Bytes that grow, which also serve as arrays of any type. All zeros is an empty one. */
#ifndef SDT_BYTES_H
#define SDT_BYTES_H

#include <string.h>

#include "support.h"

enum { SDT_SLACK = 8 * SDT_BLOCK }; /* allocated past the capacity, so that whole blocks can be read and written */

typedef struct {
    uint8_t *at;
    size_t length, capacity;
} sdt_bytes;

#define SDT_ARRAY(type, bytes) ((type *)(void *)(bytes)->at)
#define SDT_COUNT(type, bytes) ((bytes)->length / sizeof(type))
#define SDT_LAST(type, bytes) (SDT_ARRAY(type, bytes)[SDT_COUNT(type, bytes) - 1])
#define SDT_PUSH(control, type, bytes) ((type *)(void *)sdt_bytes_extend(control, bytes, sizeof(type)))
#define SDT_POP(type, bytes) (*(type *)(void *)((bytes)->at + ((bytes)->length -= sizeof(type))))

/* Makes room for more than `extra` further bytes; false if memory runs out. */
SDT_API bool sdt_bytes_grow(sdt_bytes *bytes, size_t extra);
SDT_API void sdt_bytes_free(sdt_bytes *bytes);
SDT_API void sdt_bytes_drop_front(sdt_bytes *bytes, size_t count);

/* Makes room, so that `at` is not NULL, and gives the end. */
SDT_INLINE uint8_t *sdt_bytes_reserve(sdt_control *control, sdt_bytes *bytes, size_t extra) {
    if (SDT_RARELY(bytes->capacity - bytes->length <= extra) && !sdt_bytes_grow(bytes, extra))
        sdt_control_fail(control, SDT_NO_MEMORY);
    return bytes->at + bytes->length;
}

/* Adds bytes for the caller to fill. */
SDT_INLINE uint8_t *sdt_bytes_extend(sdt_control *control, sdt_bytes *bytes, size_t count) {
    uint8_t *added = sdt_bytes_reserve(control, bytes, count);
    bytes->length += count;
    return added;
}

/* `from` is not within `bytes`. */
SDT_INLINE void sdt_bytes_append(sdt_control *control, sdt_bytes *bytes, const void *from, size_t count) {
    if (count) memcpy(sdt_bytes_extend(control, bytes, count), from, count);
}

SDT_INLINE void sdt_bytes_put(sdt_control *control, sdt_bytes *bytes, unsigned byte) {
    *sdt_bytes_extend(control, bytes, 1) = (uint8_t)byte;
}

/* The first of an ascending array of `width`-word records whose first word is at least `key`. */
SDT_API size_t sdt_bytes_search(const sdt_bytes *records, size_t width, uint64_t key);

#endif
