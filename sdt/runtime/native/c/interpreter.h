/* What the two halves of the interpreter share: interpreter.c, and context.c with the instructions from SDT_OP_NAMED
 * on. `low, high` always means the children from `low` up to, but not including, `high`.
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

/* Closes the last `count` runs, and gives their texts, with LF line ends, valid until the next call. In the buffer the
 * runs are replaced by cues for the comments that must be hoisted above their first lines, if `hoists`. */
SDT_API const sdt_span *sdt_interpreter_take_arguments(const sdt_reduction *work, size_t count, bool hoists);

/* Adds a fault at a site, with the site's help line. NULL if there is no room for it. */
SDT_API sdt_fault *sdt_interpreter_reject(const sdt_reduction *work, int32_t site);

/* Carries out an instruction, with its block if it has one. */
SDT_API void sdt_context_step(sdt_reduction *work, const sdt_instruction *instruction);

#endif
