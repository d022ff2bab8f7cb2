/* The state behind named translations, tables and choice. runtime/driver/context.py is the definition.
 * context.c and choice.c work on it; vinar.h and interpreter.h declare their functions.
 */
#ifndef SDT_CONTEXT_H
#define SDT_CONTEXT_H

#include "symbol_tables.h"
#include "tables.h"

/* A `%table`. */
typedef struct {
    sdt_symbol_table entries;
    sdt_foresight finals[2]; /* of the first reading, and of the second */
} sdt_declared_table;

/* The scan of a subject for the patterns of cases. The subject's `base` is a serial number. */
typedef struct {
    sdt_scan scan;
    sdt_window subject;
} sdt_case_scan;

typedef struct {
    uint64_t time; /* advances with each interpreted reduction */
    bool is_first_reading, is_second_reading;
    bool calls_hosts; /* not in a first reading, nor once `xml` has refused a text that one may be given */
    const sdt_site *disagreement; /* after SDT_READINGS_DISAGREE: the call of `later` */
    bool keeps_by_products;       /* the caller may set it before the first chunk */
    sdt_bytes kept_entries, kept_texts; /* then after SDT_DONE: the fields of `ByProducts` in Python */

    /* The rest is private. */
    sdt_bytes tables;       /* as sdt_declared_table; made when the run starts */
    sdt_bytes value_starts; /* the stack of values: where each starts in the buffer's `values` */
    sdt_bytes gathered;     /* what SDT_OP_GATHER has noted in this reduction */
    sdt_bytes subjects;     /* a stack of the texts that `match` and `replace` are working on */
    size_t matched, matched_length; /* `$0`, in `subjects` */
    sdt_bytes later_calls, later_keys;
    uint64_t entry_size, recorded; /* bytes in the tables; bytes kept for `later` */
    sdt_case_scan scans[SDT_CASE_DEPTHS]; /* an arm of `replace` has its own, so that the outer one keeps its memo */
    size_t replace_depth;
    uint64_t subjects_taken;
    sdt_bytes matches;
} sdt_context;

#endif
