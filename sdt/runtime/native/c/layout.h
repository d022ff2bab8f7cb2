/* Layout: `group`, `soft` and `nest`. runtime/driver/layout.py is the definition, and explains the two passes.
 *
 * This is the part of a renderer's state that markers change. render.c hands over each marker, and asks for the
 * prefixes that a line gets.
 */
#ifndef SDT_LAYOUT_H
#define SDT_LAYOUT_H

#include "buffer.h"

struct sdt_renderer;

typedef enum {
    SDT_PASS_FLAT, /* every `soft` is flat, as in a function's argument */
    SDT_PASS_SCAN, /* the first pass, which sizes the groups */
    SDT_PASS_PRINT /* the second pass */
} sdt_layout_pass;

typedef struct {
    sdt_layout_pass pass;
    int64_t width;
    sdt_bytes sizes; /* as int64_t, for each group in the order of their markers */

    /* The rest is private. An offset here is one more than the offset in the text, so that 0 can stand for none. */
    sdt_bytes prefixes;   /* the open nests and indents */
    sdt_bytes indents;    /* as size_t: the indexes of the indents among those */
    sdt_bytes opening;    /* the markers that wait for a separator */
    uint64_t token_start; /* of the copied token that is being written */
    uint64_t soft_end;    /* of the last `soft` */
    uint64_t markers_followed;
    size_t counted;   /* the index in the output up to which `position` counts */
    int64_t position; /* characters: in the second pass those on the line */
    /* The first pass. */
    sdt_bytes open, closed; /* the groups whose sizes are not known yet */
    int64_t surplus;
    /* The second pass. */
    size_t next_size, flat_depth;
} sdt_layout;

SDT_API void sdt_layout_free(sdt_layout *layout);

/* Makes the next part the start of a new text. */
SDT_API void sdt_layout_restart(sdt_layout *layout);

/* The first pass, on the scratch renderer `scan`. It gives the sizes to `printer`, and returns the bytes of the leading
 * items that can be rendered. */
SDT_API size_t sdt_layout_measure(struct sdt_renderer *scan, struct sdt_renderer *printer, sdt_span items,
                                  sdt_bytes *scratch, uint64_t limit, bool is_last);

/* Acts on a marker. `outermost` is the marker, or the link that leads to it, among the buffer's own items. */
SDT_API void sdt_layout_follow(struct sdt_renderer *renderer, const uint8_t *marker, const uint8_t *outermost);

/* Opens what has waited for the separator that was just written, or left out. */
SDT_API void sdt_layout_open_waiting(struct sdt_renderer *renderer);

/* These two come before the renderer adds the prefix of an `indent`, and before it drops that prefix. */
SDT_API void sdt_layout_begin_indent(struct sdt_renderer *renderer, sdt_span prefix);
SDT_API void sdt_layout_end_indent(struct sdt_renderer *renderer);

/* Writes the due prefixes if a nest must be left out of them; false if they are all to be written. */
SDT_API bool sdt_layout_put_some_prefixes(struct sdt_renderer *renderer);

/* Counts the text that a part has added, before the caller takes it. */
SDT_API void sdt_layout_end_part(struct sdt_renderer *renderer);

#endif
