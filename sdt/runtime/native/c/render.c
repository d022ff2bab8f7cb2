#include "render.h"

#include "utf8.h"

/* The state to go back to when a piece ends. */
typedef struct {
    const uint8_t *at, *end;
    const sdt_piece *indent;
    size_t prefixes_length;
    bool is_indent;
} render_frame;

static void render_check_limit(const sdt_renderer *renderer, uint64_t coming) {
    if (sdt_renderer_offset(renderer) + coming > renderer->limit)
        sdt_control_fail(renderer->buffer->control, SDT_TOO_LONG);
}

static bool render_ends_in_space(const sdt_renderer *renderer) {
    if (renderer->output->length == renderer->part_start) return renderer->ended_in_space;
    const uint8_t *end = renderer->output->at + renderer->output->length;
    if (end[-1] < 0x80) return end[-1] <= ' ' && sdt_utf8_is_space(end[-1]);
    return sdt_utf8_is_space(sdt_utf8_previous(&end, renderer->output->at + renderer->part_start));
}

/* ---- Line by line, so that each line gets its prefix and a segment of its own ---- */

/* Maps the text that is about to be written. */
SDT_INLINE void render_add_segment(sdt_renderer *renderer, size_t length, sdt_origin origin) {
    sdt_segment segment = sdt_segment_of(sdt_renderer_offset(renderer), length, origin, renderer->starts_symbol);
    *SDT_PUSH(renderer->buffer->control, sdt_segment, &renderer->segments) = segment;
    renderer->starts_symbol = false;
}

static void render_put(sdt_renderer *renderer, const uint8_t *at, size_t length, const sdt_origin *origin) {
    render_check_limit(renderer, length);
    if (origin && renderer->is_mapping) render_add_segment(renderer, length, *origin);
    sdt_bytes_append(renderer->buffer->control, renderer->output, at, length);
}

SDT_API void sdt_renderer_put_prefixes(sdt_renderer *renderer, size_t start, size_t stop) {
    const sdt_origin *origin = renderer->indent ? &renderer->indent->origin : NULL;
    if (start < stop) render_put(renderer, renderer->prefixes.at + start, stop - start, origin);
}

SDT_INLINE void render_put_due_prefixes(sdt_renderer *renderer) {
    size_t done = renderer->prefix_written, length = renderer->prefixes.length;
    if (done < length && !(renderer->layout.prefixes.length && sdt_layout_put_some_prefixes(renderer)))
        sdt_renderer_put_prefixes(renderer, done, length);
    renderer->prefix_written = length;
}

/* Writes text up to the next item, and gives where that is. */
static const uint8_t *render_lines(sdt_renderer *renderer, const uint8_t *at, const uint8_t *end, sdt_origin *origin) {
    while (at < end && !sdt_item_starts(*at)) {
        const uint8_t *line = at;
        if (!sdt_ends_line(*at)) render_put_due_prefixes(renderer);
        while (at < end && !sdt_item_starts(*at) && !sdt_ends_line(*at)) at++;
        at += end - at > 1 && at[0] == '\r' && at[1] == '\n';
        if (at < end && sdt_ends_line(*at)) at++, renderer->prefix_written = 0;
        if (origin && origin->is_copy) origin->stop = origin->start + (uint64_t)(at - line);
        render_put(renderer, line, (size_t)(at - line), origin);
        if (origin && origin->is_copy) origin->start = origin->stop;
    }
    return at;
}

SDT_API void sdt_renderer_put_text(sdt_renderer *renderer, sdt_span text) {
    if (text.length > 1 || (!sdt_ends_line(*text.at) && renderer->prefix_written < renderer->prefixes.length)) {
        render_lines(renderer, text.at, text.at + text.length, NULL);
        return;
    }
    if (sdt_ends_line(*text.at)) renderer->prefix_written = 0;
    sdt_bytes_put(renderer->buffer->control, renderer->output, *text.at);
}

/* The count of the leading bytes, up to a block of them, that neither start an item nor may end a line. */
SDT_INLINE size_t render_plain_length(const uint8_t *at, const uint8_t *end) {
    size_t most = at >= end ? 0 : end - at < SDT_BLOCK ? (size_t)(end - at) : SDT_BLOCK;
#ifdef SDT_SSE2
    __m128i block = _mm_loadu_si128((const void *)at); /* as signed bytes, those to stop at are one range */
    __m128i stops = _mm_and_si128(_mm_cmpgt_epi8(block, _mm_set1_epi8((char)(SDT_ITEM_MARKER - 1))),
                                  _mm_cmplt_epi8(block, _mm_set1_epi8('\r' + 1)));
    return (size_t)__builtin_ctz((unsigned)_mm_movemask_epi8(stops) | 1u << most);
#else
    size_t length = 0;
    while (length < most && at[length] > '\r' && at[length] < SDT_ITEM_MARKER) length++;
    return length;
#endif
}

/* Writes the text after an origin, and gives where the next item is. Most symbols are one line, with no prefix due. */
SDT_INLINE const uint8_t *render_mapped(sdt_renderer *renderer, const uint8_t *item, const uint8_t *end) {
    sdt_origin origin = sdt_buffer_read_origin(item);
    const uint8_t *at = item + SDT_ORIGIN_SIZE;
    sdt_span text = {at, render_plain_length(at, end)};
    renderer->starts_symbol |= !renderer->indents;
    const uint8_t *stop = at + text.length;
    if (!text.length || (stop < end && !sdt_item_starts(*stop)) || renderer->prefixes.length)
        return render_lines(renderer, at, end, &origin);
    if (origin.is_copy) origin.stop = origin.start + text.length;
    if (renderer->is_mapping) render_add_segment(renderer, text.length, origin);
    sdt_bytes_append_held(renderer->buffer->control, renderer->output, text);
    return stop;
}

/* Writes the separator before a symbol that starts with the character `following`, unless glue forbids it. A blank
 * separator is also left out next to white space. */
static void render_separate(sdt_renderer *renderer, uint32_t following) {
    const sdt_tables *tables = renderer->buffer->tables;
    if (!tables->separator.length || renderer->glued_at == sdt_renderer_offset(renderer)) return;
    if (following == SDT_HEAD_SOFT) return;
    if (tables->has_blank_separator && (sdt_utf8_is_space(following) || render_ends_in_space(renderer))) return;
    sdt_renderer_put_text(renderer, tables->separator);
}

/* ---- The usual case: text without origins, copied in bulk ---- */

enum { render_NEAR = 7 }; /* the bits in which LF and CR differ, so that one comparison finds both */

/* Copies text in bulk, and gives the count of bytes, at least 1. An SDT_ITEM_SYMBOL becomes the separator, where that
 * is one byte and surely due. Copying stops at any other item, at an odd line end, and at a byte that equals `stopper`
 * once the render_NEAR bits are set. */
static size_t render_copy(const sdt_tables *tables, const uint8_t *at, size_t length, uint8_t stopper, uint8_t *to) {
    uint8_t separator = tables->separator.length == 1 ? tables->separator.at[0] : stopper;
    /* The separator is surely due between two bytes above `floor`, as signed bytes: a blank one, between printable
     * ASCII. */
    int8_t floor = separator == stopper ? INT8_MAX : tables->has_blank_separator ? ' ' : INT8_MIN;
    size_t i = 1;
    to[0] = at[0];
#ifdef SDT_SSE2
    const __m128i symbols = _mm_set1_epi8((char)SDT_ITEM_SYMBOL), floors = _mm_set1_epi8(floor);
    const __m128i stoppers = _mm_set1_epi8((char)stopper), change = _mm_set1_epi8((char)(SDT_ITEM_SYMBOL ^ separator));
    for (; i < length; i += SDT_BLOCK) {
        __m128i block = _mm_loadu_si128((const void *)(at + i));
        __m128i plain = _mm_and_si128(_mm_cmpgt_epi8(_mm_loadu_si128((const void *)(at + i - 1)), floors),
                                      _mm_cmpgt_epi8(_mm_loadu_si128((const void *)(at + i + 1)), floors));
        block = _mm_xor_si128(block, _mm_and_si128(_mm_and_si128(_mm_cmpeq_epi8(block, symbols), plain), change));
        _mm_storeu_si128((void *)(to + i), block);
        __m128i items = _mm_cmpeq_epi8(_mm_max_epu8(block, _mm_set1_epi8((char)SDT_ITEM_MARKER)), block);
        __m128i stopping = _mm_cmpeq_epi8(_mm_or_si128(block, _mm_set1_epi8(render_NEAR)), stoppers);
        unsigned stops = (unsigned)_mm_movemask_epi8(_mm_or_si128(items, stopping));
        if (stops) {
            i += (size_t)__builtin_ctz(stops);
            break;
        }
    }
    return i < length ? i : length;
#else
    for (; i < length; i++) {
        bool is_plain = (at[i] == SDT_ITEM_SYMBOL) & ((int8_t)at[i - 1] > floor) & ((int8_t)at[i + 1] > floor);
        to[i] = is_plain ? separator : at[i];
        if (to[i] >= SDT_ITEM_MARKER || (to[i] | render_NEAR) == stopper) break;
    }
    return i;
#endif
}

static const uint8_t *render_text(sdt_renderer *renderer, const uint8_t *at, const uint8_t *end) {
    sdt_bytes *output = renderer->output;
    if (sdt_ends_line(*at)) {
        renderer->prefix_written = 0;
        sdt_bytes_put(renderer->buffer->control, output, *at);
        return at + 1;
    }
    if (renderer->prefixes.length) render_put_due_prefixes(renderer);
    uint8_t *to = sdt_bytes_reserve(renderer->buffer->control, output, (size_t)(end - at));
    uint8_t stopper = renderer->prefixes.length ? '\n' | render_NEAR : SDT_SENTINEL;
    size_t count = render_copy(renderer->buffer->tables, at, (size_t)(end - at), stopper, to);
    output->length += count;
    return at + count;
}

/* ---- Pieces ---- */

static void render_enter(sdt_renderer *renderer, const sdt_piece *piece, const uint8_t *at, const uint8_t *end) {
    sdt_control *control = renderer->buffer->control;
    render_frame frame = {at, end, renderer->indent, 0, piece->prefix != SDT_NONE};
    render_check_limit(renderer, piece->text_size);
    sdt_control_spend(control, 1 + piece->length / SDT_BLOCK);
    *SDT_PUSH(control, render_frame, &renderer->frames) = frame;
    if (!frame.is_indent) return;
    sdt_span prefix = sdt_tables_string(renderer->buffer->tables, piece->prefix);
    render_separate(renderer, piece->head);
    renderer->glued_at = sdt_renderer_offset(renderer);
    if (renderer->buffer->tables->marker_count) sdt_layout_begin_indent(renderer, prefix);
    if (!renderer->indents++) renderer->starts_symbol = true;
    renderer->indent = piece;
    SDT_LAST(render_frame, &renderer->frames).prefixes_length = renderer->prefixes.length;
    sdt_bytes_append(control, &renderer->prefixes, prefix.at, prefix.length);
}

static render_frame render_leave(sdt_renderer *renderer) {
    render_frame frame = SDT_POP(render_frame, &renderer->frames);
    if (frame.is_indent) {
        if (renderer->layout.prefixes.length) sdt_layout_end_indent(renderer);
        renderer->indents--;
        renderer->indent = frame.indent;
        renderer->prefixes.length = frame.prefixes_length;
        if (renderer->prefix_written > frame.prefixes_length) renderer->prefix_written = frame.prefixes_length;
        /* Glue at the end of a function's argument binds nothing outside it, but a `soft` does. */
        renderer->glued_at = renderer->layout.soft_end - 1;
    }
    return frame;
}

/* ---- Cues ---- */

/* The length of `output` beyond which the text passes the limit. */
static uint64_t render_room(const sdt_renderer *renderer) {
    return renderer->limit > renderer->written ? renderer->limit - renderer->written : 0;
}

static const uint8_t *render_cue(sdt_renderer *renderer, const uint8_t *at, const uint8_t *end) {
    sdt_bytes *output = renderer->output;
    int kind = at[1];
    at += SDT_CUE_SIZE;
    if (!renderer->editor) return at;
    if (kind < SDT_CUE_FIRST_TRIVIA || at == end || *at != SDT_ITEM_ORIGIN) {
        sdt_editor_follow_cue(renderer->editor, kind, output, render_room(renderer));
        return at;
    }
    sdt_origin origin = sdt_buffer_read_origin(at);
    sdt_span text = {at += SDT_ORIGIN_SIZE, 0};
    for (; at < end && !sdt_item_starts(*at); at++) text.length++;
    sdt_span chosen = sdt_editor_follow_text_cue(renderer->editor, kind, origin, text, output, render_room(renderer));
    bool starts_line = !output->length || sdt_is_line_end(output->at[output->length - 1]);
    if (starts_line) renderer->prefix_written = 0; /* the editor may have removed a prefix */
    renderer->starts_symbol |= chosen.length && !renderer->indents;
    render_lines(renderer, chosen.at, chosen.at + chosen.length, chosen.at == text.at ? &origin : NULL);
    return at;
}

/* Pieces can nest as deeply as the input does, so they go on a stack of frames, not on C's. */
static void render_items(sdt_renderer *renderer, const uint8_t *at, const uint8_t *end) {
    const sdt_buffer *buffer = renderer->buffer;
    while (at < end || renderer->frames.length) {
        if (at >= end) {
            render_frame frame = render_leave(renderer);
            at = frame.at, end = frame.end;
        } else if (!sdt_item_starts(*at)) {
            at = render_text(renderer, at, end);
        } else if (*at == SDT_ITEM_SYMBOL) {
            const uint8_t *head = ++at < end && *at == SDT_ITEM_ORIGIN ? at + SDT_ORIGIN_SIZE : at;
            render_separate(renderer, head < end && *head < 0x80 ? *head : sdt_buffer_head(buffer, at, end));
            if (SDT_UNLIKELY(renderer->layout.opening.length)) sdt_layout_open_waiting(renderer);
        } else if (*at == SDT_ITEM_MARKER) {
            const render_frame *outermost = SDT_ARRAY(render_frame, &renderer->frames);
            sdt_layout_follow(renderer, at, renderer->frames.length ? outermost->at - SDT_LINK_SIZE : at);
            at += SDT_MARKER_SIZE;
        } else if (*at == SDT_ITEM_GLUE) {
            at++;
            renderer->glued_at = sdt_renderer_offset(renderer);
        } else if (*at == SDT_ITEM_CUE) {
            at = render_cue(renderer, at, end);
        } else if (*at == SDT_ITEM_LINK) {
            const sdt_piece *piece = sdt_buffer_follow(buffer, at);
            render_enter(renderer, piece, at + SDT_LINK_SIZE, end);
            at = sdt_piece_bytes(piece), end = at + piece->length;
        } else {
            at = render_mapped(renderer, at, end);
        }
    }
}

SDT_API void sdt_renderer_write(sdt_renderer *renderer, sdt_span items, sdt_bytes *output, uint64_t limit,
                                bool is_last) {
    renderer->output = output;
    renderer->part_start = renderer->editor ? 0 : output->length;
    renderer->written -= output->length - renderer->part_start;
    renderer->limit = limit;
    renderer->layout.counted = output->length;
    if (items.length) render_items(renderer, items.at, items.at + items.length);
    if (renderer->layout.pass != SDT_PASS_FLAT) sdt_layout_end_part(renderer);
    if (renderer->editor && is_last) sdt_editor_hoist(renderer->editor, output, render_room(renderer));
    render_check_limit(renderer, 0);
    renderer->ended_in_space = render_ends_in_space(renderer);
    renderer->written = sdt_renderer_offset(renderer);
}

SDT_API void sdt_renderer_forget_output(sdt_renderer *renderer) {
    renderer->ended_in_space = render_ends_in_space(renderer);
    renderer->written = sdt_renderer_offset(renderer);
    renderer->output->length = renderer->part_start;
}

SDT_API void sdt_renderer_restart(sdt_renderer *renderer) {
    renderer->written = renderer->glued_at = 0;
    renderer->prefixes.length = renderer->prefix_written = 0;
    if (renderer->buffer->tables->marker_count) sdt_layout_restart(&renderer->layout);
    if (renderer->editor) sdt_editor_restart(renderer->editor);
}

SDT_API void sdt_renderer_free(sdt_renderer *renderer) {
    sdt_bytes_free(&renderer->segments);
    sdt_bytes_free(&renderer->frames);
    sdt_bytes_free(&renderer->prefixes);
    sdt_layout_free(&renderer->layout);
}

/* The byte at an index, or `usual` for an LF. The LF of a CRLF that a template spelt out stays as it is. */
static uint8_t render_coded_byte(const uint8_t *text, size_t index, uint8_t usual, bool follows_cr) {
    return text[index] == '\n' && !(index ? text[index - 1] == '\r' : follows_cr) ? usual : text[index];
}

SDT_API void sdt_restore_line_ends(sdt_control *control, sdt_bytes *text, uint8_t usual, bool follows_cr) {
    size_t from = text->length, added = 0;
    for (size_t i = 0; i < from; i++) added += render_coded_byte(text->at, i, usual, follows_cr) == SDT_ODD_CRLF;
    sdt_bytes_extend(control, text, added);
    for (uint8_t *to = text->at + text->length; from-- > 0;) {
        uint8_t byte = render_coded_byte(text->at, from, usual, follows_cr);
        *--to = byte < SDT_ODD_LF ? byte : byte == SDT_ODD_CR ? '\r' : '\n';
        if (byte == SDT_ODD_CRLF) *--to = '\r';
    }
}
