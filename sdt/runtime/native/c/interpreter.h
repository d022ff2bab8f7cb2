/* What the parts of the interpreter share: interpreter.c, and context.c and choice.c with the instructions from
 * SDT_OP_NAMED on. `low, high` always means the children from `low` up to, but not including, `high`.
 */
#ifndef SDT_INTERPRETER_H
#define SDT_INTERPRETER_H

#include "vinar.h"

enum { SDT_LONGEST_MOVE = 256 }; /* bytes; a longer span or value is set aside as a piece */

typedef struct {
    sdt_driver *driver;
    sdt_bytes *items;
    const sdt_rule *rule;
    const sdt_mark *handle;
    size_t target, tail; /* offsets in `items`: where the new tail goes, and where it is built */
    sdt_origin origin;   /* of the symbols written next, for source maps */
} sdt_reduction;

/* A run is the output since an SDT_OP_BEGIN, such as a function's argument. Its `body` starts after any leading
 * glue. */
typedef struct {
    size_t start, body;
} sdt_open_run;

/* The input from these children's first token to their last. */
SDT_INLINE sdt_origin sdt_handle_source(const sdt_mark *handle, size_t low, size_t high) {
    uint64_t first = handle[low].token_start, last = low < high ? handle[high].previous_end : first;
    sdt_origin stretch = {first, last > first ? last : first, false};
    return stretch;
}

/* Runs a block. An SDT_OP_STRETCH in it lasts only to its end. */
SDT_API void sdt_interpreter_execute(sdt_reduction *work, const sdt_instruction *code, const sdt_instruction *end);
SDT_API void sdt_interpreter_begin_run(const sdt_reduction *work);
SDT_API void sdt_interpreter_write_number(const sdt_reduction *work, uint64_t number);
SDT_API void sdt_interpreter_write_comments(const sdt_reduction *work, size_t low, size_t high);

/* Closes the last `count` runs, and gives their texts, with LF line ends, valid until the next call. In the buffer the
 * runs are replaced by cues for the comments that must be hoisted above their first lines, if `hoists`. */
SDT_API const sdt_span *sdt_interpreter_take_arguments(const sdt_reduction *work, size_t count, bool hoists);

/* Adds a fault at a site, with the site's help line. NULL if there is no room for it. */
SDT_API sdt_fault *sdt_interpreter_reject(const sdt_reduction *work, int32_t site);
SDT_API void sdt_interpreter_reject_with(const sdt_reduction *work, int32_t site, sdt_span message);

/* Carries out an instruction, with its block if it has one. */
SDT_API void sdt_context_step(sdt_reduction *work, const sdt_instruction *instruction);
SDT_API void sdt_choice_match(sdt_reduction *work, const sdt_instruction *instruction);
SDT_API void sdt_choice_replace(sdt_reduction *work, const sdt_instruction *instruction);
SDT_API void sdt_choice_write_matched(const sdt_reduction *work);

/* Closes a run whose text is not written. A plain text is not rendered but stays where it is, past the end of the
 * buffer, so the result is valid only until something is written. */
SDT_INLINE sdt_span sdt_take_text(const sdt_reduction *work) {
    sdt_driver *driver = work->driver;
    size_t start = SDT_LAST(sdt_open_run, &driver->runs).start;
    const uint8_t *at = work->items->at + start, *end = work->items->at + work->items->length;
    at += at < end && *at == SDT_ITEM_SYMBOL;
    for (const uint8_t *each = at; each < end; each++)
        if (SDT_UNLIKELY(*each >= SDT_ITEM_MARKER)) return *sdt_interpreter_take_arguments(work, 1, false);
    sdt_span text = {at, (size_t)(end - at)};
    driver->runs.length -= sizeof(sdt_open_run);
    work->items->length = start;
    return text;
}

/* Pushes a text on the stack of subjects, and gives where it starts. The text must lie elsewhere. */
SDT_INLINE size_t sdt_push_subject(sdt_driver *driver, sdt_span text) {
    sdt_bytes *subjects = &driver->context.subjects;
    sdt_bytes_append_held(driver->control, subjects, text);
    return subjects->length - text.length;
}

SDT_INLINE sdt_span sdt_subject(const sdt_driver *driver, size_t start, size_t stop) {
    sdt_span text = {driver->context.subjects.at + start, stop - start};
    return text;
}

#endif
