/* The buffer's items as text: separators, indentation, line ends and origins. runtime/driver/render.py defines it. */
#ifndef SDT_RENDER_H
#define SDT_RENDER_H

#include "line_editing.h"

/* Renders one text, which may come in parts. All zeros but for the first three fields is a new one. */
typedef struct {
    const sdt_store *store;
    bool is_mapping;
    sdt_line_editor *editor; /* NULL unless the tables edit lines */
    sdt_bytes segments;

    /* The rest is private. */
    sdt_bytes *output, frames, prefixes;
    size_t part_start; /* within `output` */
    uint64_t written;  /* before this part */
    uint64_t limit;
    uint64_t glued_at;    /* no separator goes at this offset of the text */
    bool ended_in_space;  /* before this part */
    size_t indents, due;  /* the prefixes from `due` on are still to be written on this line */
    const sdt_piece *indent; /* the innermost */
    bool starts_symbol;
} sdt_renderer;

SDT_API void sdt_renderer_free(sdt_renderer *renderer);

/* Makes the next part the start of a new text. */
SDT_API void sdt_renderer_restart(sdt_renderer *renderer);

/* Appends the next part, with odd line ends still marked. Fails if the whole text passes `limit`.
 * With an editor, `output` starts at its offset 0 and holds all that has not been released. */
SDT_API void sdt_renderer_write(sdt_renderer *renderer, sdt_span items, sdt_bytes *output, uint64_t limit, bool is_last);

/* Gives each plain line end of rendered text the usual form, an SDT_ODD_ code, and each odd one its own. */
SDT_API void sdt_restore_line_ends(sdt_control *control, sdt_bytes *text, uint8_t usual, bool follows_cr);

#endif
