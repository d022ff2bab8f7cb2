#include "render.h"
#include "utf8.h"

#define layout_NEVER_FITS (INT64_MAX / 2)

enum { layout_WIDEST_CHARACTER = 4, layout_SCRATCH = 1 << 14 }; /* bytes */

/* An open `nest` or `indent`, as `_OpenPrefix` in Python. */
typedef struct {
    size_t start;
    bool is_nest;
    uint64_t opened_at;
    int64_t due_width, total_width;
} layout_prefix;

/* A marker that waits for the separator. In the first pass `number` is a group's index, in the second its size. */
typedef struct {
    const sdt_marker *marker;
    int64_t number;
    const uint8_t *outermost;
} layout_opener;

/* A group of the first pass whose size is not known yet. */
typedef struct {
    size_t index;
    const uint8_t *outermost;
} layout_group;

SDT_INLINE uint64_t layout_offset(const sdt_renderer *renderer) { return sdt_renderer_offset(renderer) + 1; }

SDT_API void sdt_layout_free(sdt_layout *layout) {
    sdt_bytes *arrays[] = {&layout->sizes, &layout->prefixes, &layout->indents,
                           &layout->opening, &layout->open, &layout->closed};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++) sdt_bytes_free(arrays[i]);
}

SDT_API void sdt_layout_restart(sdt_layout *layout) {
    layout->sizes.length = layout->prefixes.length = layout->indents.length = layout->opening.length = 0;
    layout->open.length = layout->closed.length = 0;
    layout->token_start = layout->soft_end = layout->markers_followed = 0;
    layout->position = layout->surplus = 0;
}

/* ---- Open prefixes ---- */

/* The characters of the prefixes that the next text would get. */
SDT_INLINE int64_t layout_due_width(const sdt_renderer *renderer) {
    if (renderer->prefix_written == renderer->prefixes.length) return 0;
    const layout_prefix *innermost = &SDT_LAST(layout_prefix, &renderer->layout.prefixes);
    return innermost->opened_at == layout_offset(renderer) ? innermost->due_width : innermost->total_width;
}

SDT_INLINE void layout_open_prefix(sdt_renderer *renderer, int64_t width, bool is_nest) {
    sdt_bytes *prefixes = &renderer->layout.prefixes;
    layout_prefix prefix = {renderer->prefixes.length, is_nest, layout_offset(renderer), 0, width};
    prefix.due_width = layout_due_width(renderer) + (is_nest ? 0 : width);
    if (prefixes->length) prefix.total_width += SDT_LAST(layout_prefix, prefixes).total_width;
    *SDT_PUSH(renderer->buffer->control, layout_prefix, prefixes) = prefix;
}

SDT_INLINE void layout_open_nest(sdt_renderer *renderer, const sdt_marker *nest) {
    bool is_nothing_due = renderer->prefix_written == renderer->prefixes.length;
    layout_open_prefix(renderer, nest->first_width, true);
    sdt_bytes_append(renderer->buffer->control, &renderer->prefixes, nest->first.at, nest->first.length);
    if (is_nothing_due) renderer->prefix_written = renderer->prefixes.length;
}

SDT_INLINE void layout_close_nest(sdt_renderer *renderer) {
    sdt_bytes *prefixes = &renderer->layout.prefixes;
    if (!prefixes->length || !SDT_LAST(layout_prefix, prefixes).is_nest) return;
    renderer->prefixes.length = SDT_POP(layout_prefix, prefixes).start;
    if (renderer->prefix_written > renderer->prefixes.length) renderer->prefix_written = renderer->prefixes.length;
}

SDT_API void sdt_layout_begin_indent(sdt_renderer *renderer, sdt_span prefix) {
    sdt_layout_open_waiting(renderer);
    size_t index = SDT_COUNT(layout_prefix, &renderer->layout.prefixes);
    *SDT_PUSH(renderer->buffer->control, size_t, &renderer->layout.indents) = index;
    layout_open_prefix(renderer, (int64_t)sdt_utf8_count(prefix), false);
}

SDT_API void sdt_layout_end_indent(sdt_renderer *renderer) {
    renderer->layout.prefixes.length = SDT_POP(size_t, &renderer->layout.indents) * sizeof(layout_prefix);
}

static void layout_put_prefix(sdt_renderer *renderer, size_t index) {
    const layout_prefix *prefixes = SDT_ARRAY(layout_prefix, &renderer->layout.prefixes);
    bool is_last = index + 1 == SDT_COUNT(layout_prefix, &renderer->layout.prefixes);
    size_t stop = is_last ? renderer->prefixes.length : prefixes[index + 1].start;
    sdt_renderer_put_prefixes(renderer, prefixes[index].start, stop);
}

/* A nest gives no prefix to a line that started before it did, or that starts within a token. */
SDT_API bool sdt_layout_put_some_prefixes(sdt_renderer *renderer) {
    const sdt_layout *layout = &renderer->layout;
    const layout_prefix *prefixes = SDT_ARRAY(layout_prefix, &layout->prefixes);
    size_t count = SDT_COUNT(layout_prefix, &layout->prefixes), first = count;
    uint64_t offset = layout_offset(renderer);
    bool is_in_token = layout->token_start && layout->token_start < offset;
    if (!is_in_token && prefixes[count - 1].opened_at != offset) return false;
    size_t segment_count = SDT_COUNT(sdt_segment, &renderer->segments);
    for (size_t i = 0; is_in_token && i < SDT_COUNT(size_t, &layout->indents); i++)
        layout_put_prefix(renderer, SDT_ARRAY(size_t, &layout->indents)[i]);
    while (!is_in_token && first && prefixes[first - 1].start >= renderer->prefix_written) first--;
    for (size_t i = first; i < count; i++)
        if (!(prefixes[i].is_nest && prefixes[i].opened_at == offset)) layout_put_prefix(renderer, i);
    while (SDT_COUNT(sdt_segment, &renderer->segments) > segment_count + 1) { /* the prefixes are one segment */
        uint32_t stop = SDT_POP(sdt_segment, &renderer->segments).output_stop;
        SDT_LAST(sdt_segment, &renderer->segments).output_stop = stop;
    }
    return true;
}

/* ---- The first pass ---- */

SDT_INLINE void layout_end_line(sdt_layout *layout, int64_t width) {
    int64_t *sizes = SDT_ARRAY(int64_t, &layout->sizes);
    while (layout->closed.length)
        sizes[SDT_POP(layout_group, &layout->closed).index] += layout->position + layout->surplus + width;
}

static void layout_break_open_groups(sdt_layout *layout) {
    int64_t *sizes = SDT_ARRAY(int64_t, &layout->sizes);
    while (layout->open.length) sizes[SDT_POP(layout_group, &layout->open).index] = layout_NEVER_FITS;
}

/* The count of some of the leading bytes that are printable ASCII. */
SDT_INLINE size_t layout_count_printable(const uint8_t *at, size_t length) {
#ifdef SDT_SSE2
    __m128i block = _mm_loadu_si128((const void *)at);
    unsigned others = (unsigned)_mm_movemask_epi8(_mm_cmplt_epi8(block, _mm_set1_epi8(' ')));
    return (size_t)__builtin_ctz(others | 1u << (length < SDT_BLOCK ? length : SDT_BLOCK));
#else
    return length && *at >= ' ' && *at < 0x80;
#endif
}

/* Counts the text since the last call, and lets the renderer forget it. */
SDT_INLINE void layout_catch_up(sdt_renderer *renderer) {
    sdt_layout *layout = &renderer->layout;
    const sdt_bytes *output = renderer->output;
    size_t index = layout->counted;
    int64_t position = layout->position;
    while (index < output->length) {
        size_t count = layout_count_printable(output->at + index, output->length - index);
        position += (int64_t)count;
        if ((index += count) == output->length || sdt_ends_line(output->at[index])) break;
        position += !sdt_utf8_continues(output->at[index++]);
    }
    layout->position = position;
    if (index < output->length) {
        layout_end_line(layout, 0);
        layout_break_open_groups(layout);
    }
    if (SDT_UNLIKELY(output->length > layout_SCRATCH)) sdt_renderer_forget_output(renderer);
    layout->counted = output->length;
}

SDT_INLINE void layout_scan_group(sdt_renderer *renderer, layout_opener opener) {
    sdt_layout *layout = &renderer->layout;
    layout_group group = {(size_t)opener.number, opener.outermost};
    layout_catch_up(renderer);
    SDT_ARRAY(int64_t, &layout->sizes)[group.index] = -layout->position - layout_due_width(renderer);
    *SDT_PUSH(renderer->buffer->control, layout_group, &layout->open) = group;
}

SDT_INLINE void layout_scan_group_end(sdt_renderer *renderer) {
    sdt_layout *layout = &renderer->layout;
    layout_catch_up(renderer);
    if (!layout->open.length) return;
    layout_group group = SDT_POP(layout_group, &layout->open);
    SDT_ARRAY(int64_t, &layout->sizes)[group.index] -= layout->surplus;
    *SDT_PUSH(renderer->buffer->control, layout_group, &layout->closed) = group;
}

SDT_INLINE void layout_scan_soft(sdt_renderer *renderer, const sdt_marker *soft) {
    sdt_layout *layout = &renderer->layout;
    if (!layout->closed.length) return; /* only a closed group cares where the line might end */
    layout_catch_up(renderer);
    int64_t width = soft->second_width;
    if (soft->second_ends_line) layout_end_line(layout, width ? layout_due_width(renderer) + width : 0);
    else layout->surplus += width - soft->first_width;
}

/* The earlier of `cut` and the first item with one of these groups, if its size so far is within the width. */
static const uint8_t *layout_first_undecided(const sdt_layout *layout, const sdt_bytes *groups, int64_t added,
                                             const uint8_t *cut) {
    for (size_t i = 0; i < SDT_COUNT(layout_group, groups); i++) {
        layout_group group = SDT_ARRAY(layout_group, groups)[i];
        if (SDT_ARRAY(int64_t, &layout->sizes)[group.index] + added <= layout->width && group.outermost < cut)
            cut = group.outermost;
    }
    return cut;
}

SDT_API size_t sdt_layout_measure(sdt_renderer *scan, sdt_renderer *printer, sdt_span items, sdt_bytes *scratch,
                                  uint64_t limit, bool is_last) {
    sdt_layout *layout = &scan->layout;
    const uint8_t *cut = items.at + items.length;
    sdt_renderer_restart(scan);
    layout->width = printer->layout.width;
    scratch->length = 0;
    sdt_renderer_write(scan, items, scratch, limit, true);
    for (size_t i = 0; i < SDT_COUNT(layout_opener, &layout->opening); i++) {
        layout_opener opener = SDT_ARRAY(layout_opener, &layout->opening)[i];
        if (opener.marker->kind == SDT_LAYOUT_GROUP && opener.outermost < cut) cut = opener.outermost;
    }
    cut = layout_first_undecided(layout, &layout->open, layout->position, cut);
    cut = layout_first_undecided(layout, &layout->closed, layout->position + layout->surplus, cut);
    layout_end_line(layout, 0);
    layout_break_open_groups(layout);
    sdt_bytes spare = printer->layout.sizes;
    printer->layout.sizes = layout->sizes;
    printer->layout.next_size = 0;
    layout->sizes = spare;
    return is_last ? items.length : (size_t)(cut - items.at);
}

/* ---- The second pass ---- */

SDT_INLINE int64_t layout_count_columns(sdt_renderer *renderer) {
    sdt_layout *layout = &renderer->layout;
    const sdt_bytes *output = renderer->output;
    size_t index = output->length;
    int64_t width = 0;
    if (SDT_UNLIKELY(renderer->editor)) { /* it may have changed the line; all that pass the width are alike */
        uint64_t enough = layout_WIDEST_CHARACTER * ((uint64_t)layout->width + 1);
        layout->position = 0;
        layout->counted = index > enough ? index - (size_t)enough : 0;
    }
    for (; index > layout->counted && !sdt_ends_line(output->at[index - 1]); index--)
        width += !sdt_utf8_continues(output->at[index - 1]);
    layout->position = (index > layout->counted ? 0 : layout->position) + width;
    layout->counted = output->length;
    return layout->position;
}

SDT_INLINE void layout_print_group(sdt_renderer *renderer, int64_t size) {
    sdt_layout *layout = &renderer->layout;
    if (layout->flat_depth ||
        (size <= layout->width && layout_count_columns(renderer) + layout_due_width(renderer) + size <= layout->width))
        layout->flat_depth++;
}

SDT_API void sdt_layout_end_part(sdt_renderer *renderer) {
    if (renderer->layout.pass == SDT_PASS_PRINT) layout_count_columns(renderer);
    if (renderer->layout.pass == SDT_PASS_SCAN) layout_catch_up(renderer);
}

/* ---- Markers ---- */

SDT_INLINE void layout_open(sdt_renderer *renderer, layout_opener opener) {
    sdt_layout *layout = &renderer->layout;
    if (opener.marker->kind == SDT_LAYOUT_TOKEN) layout->token_start = layout_offset(renderer);
    else if (opener.marker->kind == SDT_LAYOUT_NEST) layout_open_nest(renderer, opener.marker);
    else if (layout->pass == SDT_PASS_SCAN) layout_scan_group(renderer, opener);
    else if (layout->pass == SDT_PASS_PRINT) layout_print_group(renderer, opener.number);
}

SDT_API void sdt_layout_open_waiting(sdt_renderer *renderer) {
    sdt_bytes *opening = &renderer->layout.opening;
    for (size_t i = 0; i < SDT_COUNT(layout_opener, opening); i++)
        layout_open(renderer, SDT_ARRAY(layout_opener, opening)[i]);
    opening->length = 0;
}

/* The `number` of a group's opener. */
SDT_INLINE int64_t layout_meet_group(sdt_renderer *renderer) {
    sdt_layout *layout = &renderer->layout;
    size_t count = SDT_COUNT(int64_t, &layout->sizes);
    if (layout->pass != SDT_PASS_SCAN)
        return layout->next_size < count ? SDT_ARRAY(int64_t, &layout->sizes)[layout->next_size++] : layout_NEVER_FITS;
    *SDT_PUSH(renderer->buffer->control, int64_t, &layout->sizes) = 0;
    return (int64_t)count;
}

SDT_INLINE void layout_write_soft(sdt_renderer *renderer, const sdt_marker *soft) {
    sdt_layout *layout = &renderer->layout;
    if (layout->pass == SDT_PASS_SCAN) layout_scan_soft(renderer, soft);
    sdt_span text = layout->pass == SDT_PASS_PRINT && !layout->flat_depth ? soft->second : soft->first;
    if (text.length) sdt_renderer_put_text(renderer, text);
    renderer->glued_at = sdt_renderer_offset(renderer);
    layout->soft_end = renderer->glued_at + 1;
}

SDT_API void sdt_layout_follow(sdt_renderer *renderer, const uint8_t *at, const uint8_t *outermost) {
    sdt_layout *layout = &renderer->layout;
    const sdt_marker *marker = sdt_buffer_marker(renderer->buffer, at);
    int kind = marker->kind;
    if (SDT_UNLIKELY(++layout->markers_followed > SDT_OUTPUT_ALLOWANCE) &&
        layout->markers_followed > SDT_OUTPUT_ALLOWANCE + SDT_MARKERS_PER_BYTE * sdt_renderer_offset(renderer))
        sdt_control_fail(renderer->buffer->control, SDT_TOO_LONG);
    if (layout->pass == SDT_PASS_SCAN && (kind == SDT_LAYOUT_NEST || kind == SDT_LAYOUT_NEST_END)) return;
    if (kind == SDT_LAYOUT_GROUP || kind == SDT_LAYOUT_NEST || kind == SDT_LAYOUT_TOKEN) {
        layout_opener opener = {marker, kind == SDT_LAYOUT_GROUP ? layout_meet_group(renderer) : 0, outermost};
        if (!renderer->buffer->tables->separator.length) layout_open(renderer, opener);
        else *SDT_PUSH(renderer->buffer->control, layout_opener, &layout->opening) = opener;
        return;
    }
    if (kind != SDT_LAYOUT_TOKEN_END && layout->opening.length) sdt_layout_open_waiting(renderer);
    if (kind == SDT_LAYOUT_SOFT) layout_write_soft(renderer, marker);
    else if (kind == SDT_LAYOUT_NEST_END) layout_close_nest(renderer);
    else if (kind == SDT_LAYOUT_TOKEN_END) layout->token_start = 0;
    else if (layout->pass == SDT_PASS_SCAN) layout_scan_group_end(renderer);
    else layout->flat_depth -= layout->flat_depth > 0;
}
