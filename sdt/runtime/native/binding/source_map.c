/* The `mappings` field of a Source Map. sdt/source_map.py is the definition.
 *
 * The texts are UTF-8 in which SDT_ODD_CRLF may stand for a CRLF, as engine/offsets.py describes.
 */
#include "binding.h"

#include "../c/utf8.h"

enum { map_BLOCK = 64 };                  /* bytes for each entry of `units` */
enum { map_LONGEST_MAPPING = 3 * 7 + 2 }; /* three numbers of 33 bits, the source's index, and a comma */

/* Finds the line of an offset, and its column in UTF-16 units. Both count from 0. */
typedef struct {
    sdt_span text;
    int64_t margin;   /* the columns before the text on its first line */
    sdt_bytes starts; /* as uint32_t: those of the lines, and then UINT32_MAX */
    sdt_bytes units;  /* as uint32_t: the units before each block; empty if each byte is one */
    size_t line;      /* the last that was asked for, since the next is usually near */
} map_lines;

typedef struct {
    sdt_control control;
    map_lines output, source;
    sdt_bytes mappings;
    int64_t line, column, source_line, source_column; /* of the last mapping; `column` is -1 before a line's first */
} map_encoder;

SDT_INLINE uint32_t map_units_within(const uint8_t *at, size_t length) {
    uint32_t units = 0;
    for (size_t i = 0; i < length; i++) units += (uint32_t)(!sdt_utf8_continues(at[i]) + ((at[i] & 0xF8) == 0xF0));
    return units;
}

/* Whether eight bytes are all ASCII, and above CR. */
SDT_INLINE bool map_is_plain_word(const uint8_t *at) {
    const uint64_t ones = UINT64_MAX / 0xFF;
    uint64_t word;
    memcpy(&word, at, sizeof word);
    return !(((word - ones * ('\r' + 1)) | word) & ones * 0x80);
}

static void map_index_lines(sdt_control *control, map_lines *lines) {
    const uint8_t *at = lines->text.at;
    size_t length = lines->text.length;
    bool is_ascii = true;
    *SDT_PUSH(control, uint32_t, &lines->starts) = 0;
    for (size_t i = 0; i < length; i++) {
        while (length - i > sizeof(uint64_t) && map_is_plain_word(at + i)) i += sizeof(uint64_t);
        if (!SDT_UNLIKELY((int8_t)at[i] <= '\r')) continue;
        if (at[i] == '\n' || at[i] == SDT_ODD_CRLF || (at[i] == '\r' && (i + 1 == length || at[i + 1] != '\n')))
            *SDT_PUSH(control, uint32_t, &lines->starts) = (uint32_t)i + 1;
        else if (at[i] >= 0x80)
            is_ascii = false;
    }
    *SDT_PUSH(control, uint32_t, &lines->starts) = UINT32_MAX;
    for (size_t start = 0, units = 0; !is_ascii && start <= length; start += map_BLOCK) {
        *SDT_PUSH(control, uint32_t, &lines->units) = (uint32_t)units;
        if (length - start >= map_BLOCK) units += map_units_within(at + start, map_BLOCK);
    }
}

SDT_INLINE uint32_t map_line_start(const map_lines *lines, size_t line) {
    return SDT_ARRAY(uint32_t, &lines->starts)[line];
}

SDT_INLINE size_t map_line_of(map_lines *lines, uint32_t offset) {
    size_t low = lines->line, high = SDT_COUNT(uint32_t, &lines->starts) - 1;
    if (offset < map_line_start(lines, low)) high = low, low = 0;
    else if (offset < map_line_start(lines, low + 1)) return low;
    else if (offset < map_line_start(lines, ++low + 1)) return lines->line = low;
    while (high - low > 1) {
        size_t middle = low + (high - low) / 2;
        if (map_line_start(lines, middle) <= offset) low = middle;
        else high = middle;
    }
    return lines->line = low;
}

static uint32_t map_units_before(const map_lines *lines, uint32_t offset) {
    const uint8_t *block = lines->text.at + offset - offset % map_BLOCK;
    return SDT_ARRAY(uint32_t, &lines->units)[offset / map_BLOCK] + map_units_within(block, offset % map_BLOCK);
}

SDT_INLINE int64_t map_column_of(const map_lines *lines, size_t line, uint32_t offset) {
    uint32_t start = map_line_start(lines, line), column = offset - start;
    if (lines->units.length && column <= map_BLOCK) column = map_units_within(lines->text.at + start, column);
    else if (lines->units.length) column = map_units_before(lines, offset) - map_units_before(lines, start);
    return column + (line ? 0 : lines->margin);
}

/* Whether the offset is between CR and LF, where it has no line and column. */
SDT_INLINE bool map_splits_crlf(const map_lines *lines, uint32_t offset) {
    const uint8_t *at = lines->text.at + offset;
    return offset && SDT_UNLIKELY(at[-1] == '\r') && offset < lines->text.length && *at == '\n';
}

/* Base 64 digits, lowest first, of the magnitude with the sign as its lowest bit. */
SDT_INLINE uint8_t *map_put_number(uint8_t *to, int64_t number) {
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    uint64_t is_negative = number < 0, rest = (((uint64_t)number ^ (0 - is_negative)) + is_negative) << 1 | is_negative;
    for (; SDT_UNLIKELY(rest >= 1024); rest >>= 5) *to++ = (uint8_t)digits[32 | (rest & 31)];
    size_t is_long = rest >= 32;
    to[0] = (uint8_t)digits[is_long << 5 | (rest & 31)];
    to[1] = (uint8_t)digits[rest >> 5];
    return to + 1 + is_long;
}

SDT_INLINE void map_move_to_line(map_encoder *encoder, size_t line) {
    for (; encoder->line < (int64_t)line; encoder->line++, encoder->column = -1)
        sdt_bytes_put(&encoder->control, &encoder->mappings, ';');
}

SDT_INLINE void map_put_anchor(map_encoder *encoder, uint32_t output_offset, uint32_t source_offset) {
    size_t line = map_line_of(&encoder->output, output_offset);
    size_t source_line = map_line_of(&encoder->source, source_offset);
    int64_t column = map_column_of(&encoder->output, line, output_offset);
    int64_t source_column = map_column_of(&encoder->source, source_line, source_offset);
    map_move_to_line(encoder, line);
    uint8_t *to = sdt_bytes_reserve(&encoder->control, &encoder->mappings, map_LONGEST_MAPPING);
    if (encoder->column < 0) encoder->column = 0;
    else *to++ = ',';
    to = map_put_number(to, column - encoder->column);
    *to++ = 'A';
    to = map_put_number(to, (int64_t)source_line - encoder->source_line);
    to = map_put_number(to, source_column - encoder->source_column);
    encoder->mappings.length = (size_t)(to - encoder->mappings.at);
    encoder->column = column, encoder->source_line = (int64_t)source_line, encoder->source_column = source_column;
}

/* A mapping ends with its line, so a segment needs one on each of its later lines too. */
static void map_put_later_lines(map_encoder *encoder, sdt_segment segment, uint32_t source_start) {
    map_lines *output = &encoder->output, *source = &encoder->source;
    size_t copied = map_line_of(source, source_start) + 1;
    uint32_t source_stop = segment.source_start & SDT_SEGMENT_FLAG ? segment.source_stop & ~SDT_SEGMENT_FLAG : 0;
    if (source_stop > source->text.length) source_stop = (uint32_t)source->text.length;
    size_t line = map_line_of(output, segment.output_start);
    while (map_line_start(output, ++line) < segment.output_stop) {
        uint32_t from = map_line_start(source, copied) < source_stop ? map_line_start(source, copied++) : source_start;
        map_put_anchor(encoder, map_line_start(output, line), from);
    }
}

static bool map_encode(map_encoder *encoder, const uint8_t *packed, size_t count) {
    if (setjmp(encoder->control.escape)) return false;
    map_lines *output = &encoder->output, *source = &encoder->source;
    map_index_lines(&encoder->control, output);
    map_index_lines(&encoder->control, source);
    for (size_t i = 0; i < count; i++) {
        sdt_segment segment;
        memcpy(&segment, packed + i * sizeof segment, sizeof segment);
        if (segment.output_start > output->text.length) continue;
        uint32_t source_start = segment.source_start & ~SDT_SEGMENT_FLAG;
        if (source_start > source->text.length) source_start = (uint32_t)source->text.length; /* a supplied line end */
        source_start -= map_splits_crlf(source, source_start);
        if (!map_splits_crlf(output, segment.output_start)) map_put_anchor(encoder, segment.output_start, source_start);
        if (SDT_UNLIKELY(map_line_start(output, map_line_of(output, segment.output_start) + 1) < segment.output_stop))
            map_put_later_lines(encoder, segment, source_start);
    }
    map_move_to_line(encoder, SDT_COUNT(uint32_t, &output->starts) - 2);
    return true;
}

PyObject *core_encode_mappings(PyObject *module, PyObject *arguments) {
    Py_buffer output, source, packed;
    int output_margin, source_margin;
    if (!PyArg_ParseTuple(arguments, "y*y*y*ii", &output, &source, &packed, &output_margin, &source_margin))
        return NULL;
    map_encoder encoder = {.output = {.text = {output.buf, (size_t)output.len}, .margin = output_margin},
                           .source = {.text = {source.buf, (size_t)source.len}, .margin = source_margin},
                           .column = -1};
    bool fits = (uint64_t)output.len < UINT32_MAX && (uint64_t)source.len < UINT32_MAX;
    PyThreadState *thread = PyEval_SaveThread();
    bool is_done = fits && map_encode(&encoder, packed.buf, (size_t)packed.len / sizeof(sdt_segment));
    PyEval_RestoreThread(thread);
    const char *mappings = encoder.mappings.at ? (const char *)encoder.mappings.at : "";
    PyObject *result =
        is_done ? PyUnicode_DecodeASCII(mappings, (Py_ssize_t)encoder.mappings.length, NULL) : PyErr_NoMemory();
    sdt_bytes *arrays[] = {&encoder.output.starts, &encoder.output.units, &encoder.source.starts, &encoder.source.units,
                           &encoder.mappings};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++) sdt_bytes_free(arrays[i]);
    PyBuffer_Release(&output);
    PyBuffer_Release(&source);
    PyBuffer_Release(&packed);
    return result;
}
