/* Vinař's driver: shifts and reductions in, output out, with no tree. runtime/driver/vinar.py is the definition.
 *
 * Each symbol on the parser's stack has a mark, which says where its span of the one output buffer starts. The spans of
 * a handle are thus neighbours at the buffer's end, and a reduction rebuilds at most that tail. Shifts and the simplest
 * reductions are inlined in lr_parser.c, and interpreter.c does the other reductions.
 */
#ifndef SDT_VINAR_H
#define SDT_VINAR_H

#include "context.h"
#include "faults.h"
#include "render.h"

/* A symbol on the parser's stack. The lowest mark has no symbol, only the first state. */
typedef struct {
    const sdt_state *state;
    size_t span_start;     /* where its span of the buffer starts */
    uint64_t token_start;  /* the start of its first token, or of the next one if it has none */
    uint64_t previous_end; /* the end of the token before it, where its trivia starts; not kept by parser_PLAIN */
    uint64_t time;         /* at which it began, for the end of a scope; not kept by parser_PLAIN */
    uint64_t line;         /* of `token_start`; kept only if templates use it */
} sdt_mark;

typedef struct {
    const sdt_tables *tables;
    sdt_control *control;
    sdt_input_text *input;
    bool is_mapping;    /* whether a source map is made */
    bool copies_tokens; /* even a literal's text comes from the input: for its origin, or as the host spells it */
    int64_t max_output; /* negative for the default */
    sdt_buffer buffer;
    sdt_trivia_index trivia;
    sdt_renderer renderer;
    sdt_bytes output; /* what the last flush gave */
    sdt_context context;
    sdt_fault_log faults;
    size_t held_size; /* of committed items that wait at the buffer's front until their layout is decided */
    uint64_t records_given; /* for a tree, whose records the buffer holds: their bytes in earlier chunks of output */

    /* The rest is private. */
    sdt_renderer argument_renderer, scan_renderer;
    sdt_line_editor editor, argument_editor;
    sdt_bytes open_line;                                 /* the rendered output that `editor` may still change */
    sdt_bytes runs, argument, arguments, argument_spans; /* the interpreter's scratch space */
    uint64_t numbers_used;                               /* fresh numbers so far */
    size_t collect_at;                                   /* the buffer's size at which the next collection is due */
    bool has_begun, ends_in_cr;
} sdt_driver;

/* The driver must be all zeros. */
SDT_API void sdt_driver_init(sdt_driver *driver, const sdt_tables *tables, sdt_input_text *input, int64_t max_output,
                             bool is_mapping);
SDT_API void sdt_driver_free(sdt_driver *driver);

SDT_INLINE uint64_t sdt_driver_default_limit(const sdt_driver *driver) {
    return SDT_OUTPUT_ALLOWANCE + SDT_OUTPUT_FACTOR * driver->input->bytes_read;
}

SDT_INLINE uint64_t sdt_driver_output_limit(const sdt_driver *driver) {
    return driver->max_output < 0 ? sdt_driver_default_limit(driver) : (uint64_t)driver->max_output;
}

/* The bound on intermediate texts, such as a function's arguments: never less than the default limit on output. */
SDT_API uint64_t sdt_driver_work_limit(const sdt_driver *driver);

/* An output symbol's text is appended to the buffer between these two calls. `body` is the result of the first. */
SDT_INLINE size_t sdt_driver_open_symbol(sdt_driver *driver, sdt_origin origin) {
    if (driver->tables->separator.length) sdt_bytes_put(driver->control, &driver->buffer.items, SDT_ITEM_SYMBOL);
    if (SDT_UNLIKELY(driver->is_mapping)) sdt_buffer_put_origin(&driver->buffer, origin);
    return driver->buffer.items.length;
}

SDT_API void sdt_driver_close_symbol(sdt_driver *driver, size_t body);

SDT_API void sdt_driver_write(sdt_driver *driver, sdt_span text, sdt_origin origin);

/* Writes a stretch of input as one symbol. */
SDT_API void sdt_driver_copy(sdt_driver *driver, uint64_t start, uint64_t stop);

/* Writes a cue. A kind that holds text takes the text from this stretch of input. */
SDT_API void sdt_driver_cue(sdt_driver *driver, int kind, uint64_t start, uint64_t stop);

/* Writes the trivia before a token, under `%preserve`: as a cue if the line editor may have to change it. */
SDT_API void sdt_driver_copy_trivia(sdt_driver *driver, uint64_t start, uint64_t stop);

/* Notes a token that has a line end within it, under SDT_FLAG_MARKS_TOKENS; false if it has none. */
SDT_API bool sdt_driver_note_multiline(sdt_driver *driver, uint64_t start, sdt_span text);

/* Collects the buffer's garbage, and fails if the live text passes the work limit. */
SDT_API void sdt_driver_collect(sdt_driver *driver);

/* A collection is due when the buffer's size has doubled. */
SDT_INLINE void sdt_driver_collect_if_due(sdt_driver *driver) {
    const sdt_buffer *buffer = &driver->buffer;
    if (SDT_UNLIKELY(buffer->items.length + buffer->pieces.length + buffer->values.length >= driver->collect_at))
        sdt_driver_collect(driver);
}

/* Carries out a reduction of any shape (in interpreter.c). The handle's marks are followed by one more, which closes
 * the last child. */
SDT_API void sdt_interpreter_rebuild(sdt_driver *driver, const sdt_rule *rule, const sdt_mark *handle);

/* Renders the spans of the committed symbols, those below marks[committed_count], to `output`, and takes them out of
 * the buffer. */
SDT_API void sdt_driver_flush(sdt_driver *driver, sdt_bytes *marks, size_t committed_count, uint64_t last_end,
                              bool is_last);

/* Moves the records of a tree's nodes from the buffer to `output`. */
SDT_API void sdt_driver_give_records(sdt_driver *driver);

/* Empties the driver for the second reading of a spec that calls `later`. */
SDT_API void sdt_driver_rewind(sdt_driver *driver);

/* ---- The tables and the readings of an input (in context.c) ---- */

/* Makes the tables, unless that is done. It must precede the first reduction. */
SDT_API void sdt_context_begin(sdt_driver *driver);
SDT_API void sdt_context_free(sdt_context *context);
SDT_API void sdt_context_preset(sdt_driver *driver, size_t table, sdt_span key, sdt_span value);

/* Appends the offsets to which an error may yet point on account of the tables; see sdt_symbols_add_offsets. */
SDT_API void sdt_context_add_offsets(sdt_driver *driver, uint64_t stop, sdt_bytes *offsets);

/* Fills `kept_entries` and `kept_texts`, once the input is accepted and before its scope ends. */
SDT_API void sdt_context_keep_by_products(sdt_driver *driver);

/* Ends the scope of the whole input. A first reading gives way to the second, and a second confirms each `later`. */
SDT_API void sdt_context_end_reading(sdt_driver *driver);

#endif
