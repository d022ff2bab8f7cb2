/* Rendering turns the buffer's items into text: it follows links, and applies separators, indentation, cues and
 * layout. runtime/driver/render.py is the definition.
 */
#ifndef SDT_RENDER_H
#define SDT_RENDER_H

#include "layout.h"
#include "line_editing.h"

/* Renders one text, which may come in parts. To make one, set the first three fields and zero the rest. */
typedef struct sdt_renderer {
    const sdt_buffer *buffer;
    bool is_mapping;
    sdt_line_editor *editor; /* NULL unless the tables edit lines */
    sdt_bytes segments;      /* the source map, as sdt_segment */
    sdt_layout layout;

    /* The rest is private to render.c and layout.c. */
    sdt_bytes *output;
    sdt_bytes frames;   /* the stack of the pieces that are being rendered */
    sdt_bytes prefixes; /* the prefixes of the open `indent` pieces and nests, outermost first */
    size_t part_start;  /* where this part starts in `output` */
    uint64_t written;   /* the length of the text before this part */
    uint64_t limit;
    uint64_t glued_at;       /* no separator goes at this offset of the text */
    bool ended_in_space;     /* whether the text before this part ended in white space */
    size_t prefix_written;   /* the bytes of `prefixes` that the current line already has */
    size_t indents;          /* the number of open `indent` pieces */
    const sdt_piece *indent; /* the innermost open one */
    bool starts_symbol;      /* for the next segment */
} sdt_renderer;

SDT_API void sdt_renderer_free(sdt_renderer *renderer);

/* Makes the next part the start of a new text. */
SDT_API void sdt_renderer_restart(sdt_renderer *renderer);

/* Appends the next part to `output`, with odd line ends still as SDT_ODD_ codes. Fails if the whole text passes
 * `limit`. With an editor, `output` must hold exactly the text that has not been released. */
SDT_API void sdt_renderer_write(sdt_renderer *renderer, sdt_span items, sdt_bytes *output, uint64_t limit,
                                bool is_last);

/* For layout.c: the length of the text so far; writing a text that is not empty and has no origin, or a stretch of
 * the prefixes; and emptying the output, when only its length matters. */
SDT_INLINE uint64_t sdt_renderer_offset(const sdt_renderer *renderer) {
    return renderer->written + (renderer->output->length - renderer->part_start);
}

SDT_API void sdt_renderer_put_text(sdt_renderer *renderer, sdt_span text);
SDT_API void sdt_renderer_put_prefixes(sdt_renderer *renderer, size_t start, size_t stop);
SDT_API void sdt_renderer_forget_output(sdt_renderer *renderer);

/* Restores the input's line ends in rendered text: an LF takes the `usual` form, which is an SDT_ODD_ code, and each
 * code in the text takes its own. `follows_cr` says that the previous part ended in a CR. */
SDT_API void sdt_restore_line_ends(sdt_control *control, sdt_bytes *text, uint8_t usual, bool follows_cr);

#endif
