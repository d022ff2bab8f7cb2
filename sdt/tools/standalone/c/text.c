/* Text that is put together for the caller. Running out of memory is noted, and checked once at the end. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct {
    sdt_bytes bytes; /* a NUL follows them, once anything has been added */
    bool has_failed;
} built_text;

static void built_add(built_text *text, const void *from, size_t count) {
    sdt_bytes *bytes = &text->bytes;
    if (bytes->capacity - bytes->length <= count && !sdt_bytes_grow(bytes, count)) text->has_failed = true;
    if (text->has_failed) return;
    if (count) memcpy(bytes->at + bytes->length, from, count);
    bytes->length += count;
    bytes->at[bytes->length] = '\0';
}

/* For short texts of our own. */
static void built_say(built_text *text, const char *format, ...) {
    char line[200];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    built_add(text, line, strlen(line));
}

/* Whether a character cannot be seen, or could drive a terminal. */
static bool built_is_invisible(uint32_t code) {
    static const uint32_t ranges[][2] = {
        {0x00, 0x1F},     {0x7F, 0xA0},     {0xAD, 0xAD},     {0x61C, 0x61C},   {0x1680, 0x1680}, {0x180E, 0x180E},
        {0x2000, 0x200F}, {0x2028, 0x202F}, {0x205F, 0x206F}, {0x3000, 0x3000}, {0xFEFF, 0xFEFF}, {0xFFF0, 0xFFFB},
        {0xE0000, 0xE007F}};
    for (size_t i = 0; i < sizeof ranges / sizeof *ranges; i++)
        if (ranges[i][0] <= code && code <= ranges[i][1]) return true;
    return false;
}

/* Adds up to `most` characters of valid UTF-8, made safe for a terminal, and takes them from `source`.
 * `is_quoted` is for the inside of a literal. Gives the number of characters that it wrote. */
static size_t built_show(built_text *text, sdt_span *source, size_t most, bool is_quoted) {
    const uint8_t *at = source->at, *end = at + source->length;
    size_t width = 0;
    for (; at < end && most; most--) {
        const uint8_t *start = at;
        size_t before = text->bytes.length;
        uint32_t code = sdt_utf8_next(&at, end);
        if (code == '\t') built_say(text, is_quoted ? "\\t" : "    ");
        else if (code == '\n') built_say(text, "\\n");
        else if (is_quoted && (code == '"' || code == '\\')) built_say(text, "\\%c", (int)code);
        else if (built_is_invisible(code)) built_say(text, "<U+%04lX>", (unsigned long)code);
        else built_add(text, start, (size_t)(at - start));
        for (size_t i = before; i < text->bytes.length; i++) width += !sdt_utf8_continues(text->bytes.at[i]);
    }
    source->at = at;
    source->length = (size_t)(end - at);
    return width;
}
