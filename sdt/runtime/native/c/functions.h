/* The built-in functions of templates. runtime/functions.py is the definition. */
#ifndef SDT_FUNCTIONS_H
#define SDT_FUNCTIONS_H

#include "tables.h"

typedef struct {
    sdt_control *control;
    const sdt_tables *tables;
    const uint8_t *at, *end; /* the argument */
    sdt_bytes *result;       /* the result is appended here */
    uint64_t most_added;     /* the bytes that `replace` and `indent` may still add */
} sdt_call;

/* Carries out an SDT_OP_CALL. */
SDT_API void sdt_call_builtin(sdt_call call, sdt_instruction instruction);

/* The first character of a text that XML 1.0 allows in no form, or -1. */
SDT_API int32_t sdt_first_not_xml(sdt_span text);

#endif
