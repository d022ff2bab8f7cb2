#include "input_text.h"

#include <stdlib.h>

#include "table_format.h"
#include "utf8.h"

enum { input_ODD_WORDS = 2 }; /* in a record of `odd_ends` */

SDT_API void sdt_input_init(sdt_input_text *input, sdt_control *control, bool keeps_line_ends, bool preserves) {
    memset(input, 0, sizeof *input);
    input->control = control;
    input->keeps_line_ends = keeps_line_ends;
    input->preserves = preserves;
    input->base.line = input->base.column = input->counted_line = 1;
    input->copied_end = UINT64_MAX;
}

SDT_API void sdt_input_free(sdt_input_text *input) {
    sdt_bytes_free(&input->data);
    sdt_bytes_free(&input->odd_ends);
    sdt_bytes_free(&input->remembered);
}

/* Clamps an offset to the text that is held. */
static uint64_t input_within(const sdt_input_text *input, uint64_t offset) {
    return offset < input->base.offset ? input->base.offset : offset > input->end ? input->end : offset;
}

static const uint8_t *input_at(const sdt_input_text *input, uint64_t offset) {
    return input->data.at + (input_within(input, offset) - input->base.offset);
}

/* ---- Taking input ---- */

static void input_add_line_end(sdt_input_text *input, uint8_t code) {
    if (input->preserves && !input->first_line_end) input->first_line_end = code;
    if (input->preserves && code != input->first_line_end) {
        input->has_odd_ends = true;
        *SDT_PUSH(input->control, uint64_t, &input->odd_ends) = input->base.offset + input->data.length;
        *SDT_PUSH(input->control, uint64_t, &input->odd_ends) = code;
    }
    sdt_bytes_put(input->control, &input->data, '\n');
}

static void input_add_without_cr(sdt_input_text *input, const uint8_t *at, const uint8_t *end) {
    const uint8_t *line_end;
    while (input->preserves && input->first_line_end != SDT_ODD_LF &&
           (line_end = memchr(at, '\n', (size_t)(end - at)))) {
        sdt_bytes_append(input->control, &input->data, at, (size_t)(line_end - at));
        input_add_line_end(input, SDT_ODD_LF);
        at = line_end + 1;
    }
    sdt_bytes_append(input->control, &input->data, at, (size_t)(end - at));
}

static void input_add_with_plain_line_ends(sdt_input_text *input, const uint8_t *at, const uint8_t *end) {
    while (at < end) {
        if (input->holds_cr) {
            input_add_line_end(input, *at == '\n' ? SDT_ODD_CRLF : SDT_ODD_CR);
            at += *at == '\n';
        }
        const uint8_t *cr = memchr(at, '\r', (size_t)(end - at));
        input_add_without_cr(input, at, cr ? cr : end);
        input->holds_cr = cr != NULL;
        at = cr ? cr + 1 : end;
    }
}

SDT_API void sdt_input_append(sdt_input_text *input, sdt_span chunk, bool final) {
    sdt_bytes_reserve(input->control, &input->data, chunk.length);
    input->bytes_read += chunk.length;
    if (input->keeps_line_ends) sdt_bytes_append(input->control, &input->data, chunk.at, chunk.length);
    else if (chunk.length) input_add_with_plain_line_ends(input, chunk.at, chunk.at + chunk.length);
    if (final && input->holds_cr) {
        input_add_line_end(input, SDT_ODD_CR);
        input->holds_cr = false;
    }
    size_t checked = (size_t)(input->end - input->base.offset);
    sdt_span rest = {input->data.at + checked, input->data.length - checked};
    bool is_cut;
    size_t valid = sdt_utf8_check(rest, &is_cut);
    input->end += valid;
    input->is_broken = valid < rest.length && (final || !is_cut);
}

SDT_API void sdt_input_supply_line_end(sdt_input_text *input) {
    if (input->preserves) input->copied_end = input->end;
    sdt_bytes_put(input->control, &input->data, '\n');
    input->end++;
}

/* ---- Reading the text ---- */

SDT_API sdt_window sdt_input_open_window(sdt_input_text *input, uint64_t stop, bool final) {
    sdt_window window = {input->data.at, (size_t)(stop - input->base.offset), input->base.offset, final};
    if (stop > input->end) input->data.at[window.length - 1] = '\n';
    input->sentinel = input->data.at + window.length;
    input->hidden = window.length < input->data.length ? *input->sentinel : 0;
    *input->sentinel = SDT_SENTINEL;
    return window;
}

SDT_API void sdt_input_close_window(sdt_input_text *input) {
    if (input->sentinel) *input->sentinel = input->hidden;
    input->sentinel = NULL;
}

SDT_API void sdt_input_copy(const sdt_input_text *input, uint64_t start, uint64_t stop, sdt_bytes *to) {
    start = input_within(input, start);
    stop = input_within(input, stop < input->copied_end ? stop : input->copied_end);
    if (start >= stop) return;
    uint8_t *copy = sdt_bytes_extend(input->control, to, (size_t)(stop - start));
    memcpy(copy, input_at(input, start), (size_t)(stop - start));
    if (!input->odd_ends.length) return;
    const uint64_t *odd = SDT_ARRAY(uint64_t, &input->odd_ends);
    size_t count = SDT_COUNT(uint64_t, &input->odd_ends);
    size_t i = sdt_bytes_search(&input->odd_ends, input_ODD_WORDS, start) * input_ODD_WORDS;
    for (; i < count && odd[i] < stop; i += input_ODD_WORDS) copy[odd[i] - start] = (uint8_t)odd[i + 1];
}

SDT_API uint64_t sdt_input_content_end(const sdt_input_text *input, uint64_t floor) {
    uint64_t stop = input->end;
    if (input->is_broken) return stop; /* line ends before a bad byte are not final */
    while (stop > floor && stop > input->base.offset && *input_at(input, stop - 1) == '\n') stop--;
    return stop;
}

SDT_API uint64_t sdt_input_character_start(const sdt_input_text *input, uint64_t offset) {
    offset = input_within(input, offset);
    while (offset > input->base.offset && offset < input->end && sdt_utf8_continues(*input_at(input, offset))) offset--;
    return offset;
}

SDT_API uint64_t sdt_input_next_line(const sdt_input_text *input, uint64_t start, uint64_t stop) {
    const uint8_t *at = input_at(input, start), *end = input_at(input, stop);
    const uint8_t *line_end = at < end ? memchr(at, '\n', (size_t)(end - at)) : NULL;
    return line_end ? input->base.offset + (uint64_t)(line_end + 1 - input->data.at) : 0;
}

SDT_API bool sdt_input_start_of_margin(const sdt_input_text *input, uint64_t offset, uint64_t *line_start) {
    const uint8_t *at = input_at(input, offset);
    while (at > input->data.at && sdt_is_blank(at[-1])) at--;
    *line_start = input->base.offset + (uint64_t)(at - input->data.at);
    return at == input->data.at || at[-1] == '\n';
}

/* ---- Places ---- */

static uint64_t input_count_line_ends(const uint8_t *at, const uint8_t *end) {
    enum { stride = 128 }; /* a fixed count that fits a byte, which compilers turn into vector instructions */
    uint64_t count = 0;
    for (; end - at >= stride; at += stride) {
        uint8_t part = 0;
        for (int i = 0; i < stride; i++) part = (uint8_t)(part + (at[i] == '\n'));
        count += part;
    }
    for (; at < end; at++) count += *at == '\n';
    return count;
}

SDT_API uint64_t sdt_input_line_at(sdt_input_text *input, uint64_t offset) {
    const uint8_t *counted = input_at(input, input->counted), *wanted = input_at(input, offset);
    if (counted < wanted) input->counted_line += input_count_line_ends(counted, wanted);
    else input->counted_line -= input_count_line_ends(wanted, counted);
    input->counted = input_within(input, offset);
    return input->counted_line;
}

SDT_API sdt_place sdt_input_locate(const sdt_input_text *input, sdt_place from, uint64_t offset) {
    const uint8_t *start = input_at(input, from.offset), *end = input_at(input, offset);
    uint64_t lines = input_count_line_ends(start, end);
    sdt_place place = {offset, from.line + lines, lines ? 1 : from.column};
    for (const uint8_t *at = end; at > start && at[-1] != '\n'; at--) place.column += !sdt_utf8_continues(at[-1]);
    return place;
}

static int input_compare_offsets(const void *left, const void *right) {
    uint64_t first = *(const uint64_t *)left, second = *(const uint64_t *)right;
    return (first > second) - (first < second);
}

static void input_prune(sdt_input_text *input, uint64_t *offsets, size_t count) {
    sdt_place *places = SDT_ARRAY(sdt_place, &input->remembered);
    size_t kept = 0, next = 0;
    if (count) qsort(offsets, count, sizeof *offsets, input_compare_offsets);
    for (size_t i = 0; i < SDT_COUNT(sdt_place, &input->remembered); i++) {
        while (next < count && offsets[next] < places[i].offset) next++;
        if (next < count && offsets[next] == places[i].offset) places[kept++] = places[i];
    }
    input->remembered.length = kept * sizeof(sdt_place);
    input->most_remembered = 2 * count;
}

SDT_API void sdt_input_remember(sdt_input_text *input, uint64_t *offsets, size_t count, uint64_t stop) {
    size_t wanted = 0;
    if (sdt_input_prunes(input)) input_prune(input, offsets, count);
    for (size_t i = 0; i < count; i++)
        if (input->base.offset <= offsets[i] && offsets[i] < stop) offsets[wanted++] = offsets[i];
    if (wanted) qsort(offsets, wanted, sizeof *offsets, input_compare_offsets);
    sdt_place place = input->base;
    for (size_t i = 0; i < wanted; i++) {
        if (i && offsets[i] == offsets[i - 1]) continue;
        place = sdt_input_locate(input, place, offsets[i]);
        *SDT_PUSH(input->control, sdt_place, &input->remembered) = place;
    }
}

SDT_API sdt_place sdt_input_recall(const sdt_input_text *input, uint64_t offset) {
    sdt_place unknown = {offset, 0, 0};
    if (offset >= input->base.offset) return sdt_input_locate(input, input->base, offset);
    size_t index = sdt_bytes_search(&input->remembered, sizeof(sdt_place) / sizeof(uint64_t), offset);
    const sdt_place *places = SDT_ARRAY(sdt_place, &input->remembered);
    return index < SDT_COUNT(sdt_place, &input->remembered) && places[index].offset == offset ? places[index] : unknown;
}

SDT_API void sdt_input_discard(sdt_input_text *input, sdt_place place) {
    size_t odd_count = sdt_bytes_search(&input->odd_ends, input_ODD_WORDS, place.offset);
    sdt_bytes_drop_front(&input->odd_ends, odd_count * input_ODD_WORDS * sizeof(uint64_t));
    sdt_bytes_drop_front(&input->data, (size_t)(place.offset - input->base.offset));
    input->base = place;
    input->counted = place.offset;
    input->counted_line = place.line;
}
