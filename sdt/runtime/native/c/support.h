/* A job's link to its host, and its way out of a failure.
 *
 * A failure jumps straight back to the job's entry point. All memory belongs to the job, so nothing leaks.
 */
#ifndef SDT_SUPPORT_H
#define SDT_SUPPORT_H

#include <setjmp.h>

#include "compiler.h"
#include "sections.h"
#include "status.h"

/* Borrowed bytes. */
typedef struct {
    const uint8_t *at;
    size_t length;
} sdt_span;

/* A stretch of the input, which starts at the offset `base`. `final` says that the input ends with it. */
typedef struct {
    const uint8_t *data;
    size_t length;
    uint64_t base;
    bool final;
} sdt_window;

/* Any callback may be NULL; a job that needs it then ends with SDT_STOPPED, as it does when one fails. */
typedef struct {
    void *context;
    /* Calls a `%function` for the input at `offset`. The result is UTF-8, and is copied before the next callback. */
    bool (*call)(void *context, uint32_t function, const sdt_span *arguments, size_t count, uint64_t offset,
                 sdt_span *result);
    /* Matches a terminal that has no DFA at an index of the window; gives its end, -1 for none or -2 for a failure.
     * The window is the one being read unless `is_aside`. */
    int64_t (*match)(void *context, const sdt_window *window, bool is_aside, uint32_t terminal, size_t index);
    /* Asked several times a second during long work. Without it the job always goes on. */
    bool (*may_go_on)(void *context);
} sdt_host;

typedef struct {
    sdt_host host;
    uint64_t work; /* since the host was last asked */
    sdt_status failure;
    jmp_buf escape;
} sdt_control;

SDT_API SDT_NO_RETURN void sdt_control_fail(sdt_control *control, sdt_status status);

/* Counts work, in steps of about a reduction or a block of bytes, so that the host can stop a long job. */
SDT_API void sdt_control_spend(sdt_control *control, uint64_t steps);

#endif
