/* Vinař's driver: the marks, and what shifts and reductions do to the buffer. runtime/driver/vinar.py defines it. */
#ifndef SDT_VINAR_H
#define SDT_VINAR_H

#include "render.h"

/* A symbol on the parser's stack. The lowest mark has no symbol, only the first state. */
typedef struct {
    const sdt_state *state;
    size_t out;            /* where its span of the buffer starts */
    uint64_t first;        /* the start of its first token, or of the next one if it has none */
    uint64_t from;         /* the end of the token before it; not kept for plain tables */
    uint64_t line, column; /* of `first`, once that text is forgotten; the line at once if templates use it */
} sdt_mark;

typedef struct {
    const sdt_tables *tables;
    sdt_control *control;
    sdt_input *input;
    bool is_mapping;
    int64_t max_output; /* negative for the default */
    sdt_store store;
    sdt_trivia trivia;
    sdt_renderer renderer;
    sdt_bytes output; /* what the last flush gave */
    uint64_t not_xml_at; /* after SDT_NOT_XML: the start of the call's subject, and the character */
    int32_t not_xml;

    /* The rest is private. */
    sdt_renderer argument_renderer;
    sdt_line_editor editor, argument_editor;
    sdt_bytes open_line; /* the rendered output that `editor` may still change */
    sdt_bytes runs, argument, arguments, argument_spans;
    uint64_t numbers_used;
    size_t tidy_at;
    bool has_begun, ends_in_cr;
} sdt_driver;

SDT_API void sdt_driver_init(sdt_driver *driver, const sdt_tables *tables, sdt_input *input, int64_t max_output,
                             bool is_mapping);
SDT_API void sdt_driver_free(sdt_driver *driver);

SDT_API uint64_t sdt_driver_output_limit(const sdt_driver *driver);

/* The bound on texts that are not output themselves, such as arguments. */
SDT_API uint64_t sdt_driver_work_limit(const sdt_driver *driver);

/* A symbol's text is appended to the buffer between these two; the first gives what the second takes. */
SDT_API size_t sdt_driver_open_symbol(sdt_driver *driver, sdt_origin origin);
SDT_API void sdt_driver_close_symbol(sdt_driver *driver, size_t body);

SDT_API void sdt_driver_write(sdt_driver *driver, sdt_span text, sdt_origin origin);

/* Writes a stretch of input as one symbol. */
SDT_API void sdt_driver_copy(sdt_driver *driver, uint64_t start, uint64_t stop);

/* Writes a cue. One of a kind that holds text takes it from this stretch of input. */
SDT_API void sdt_driver_cue(sdt_driver *driver, int kind, uint64_t start, uint64_t stop);

/* Writes the gap before a token, under `%preserve`. */
SDT_API void sdt_driver_copy_gap(sdt_driver *driver, uint64_t start, uint64_t stop);

/* Frees what the buffer no longer needs, and fails if it holds too much. Its cost is spread over the calls. */
SDT_API void sdt_driver_tidy(sdt_driver *driver);

/* A reduction of any shape. The handle is followed by one more mark, which closes the last child. */
SDT_API void sdt_driver_rebuild(sdt_driver *driver, const sdt_rule *rule, const sdt_mark *handle);

/* Renders the spans of the symbols below marks[firm_count] to `output`, and takes them out of the buffer. */
SDT_API void sdt_driver_flush(sdt_driver *driver, sdt_bytes *marks, size_t firm_count, uint64_t last_end, bool is_last);

#endif
