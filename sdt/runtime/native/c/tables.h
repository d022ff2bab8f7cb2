/* Compiled tables, checked and laid out for the translation loop. runtime/table_format.py describes their words. */
#ifndef SDT_TABLES_H
#define SDT_TABLES_H

#include "fast_path.h"

typedef struct {
    int32_t op, a, b, c;
} sdt_instruction;

/* Output that a reduction always writes, in the buffer's form. */
typedef struct {
    uint8_t bytes[SDT_BLOCK];
    size_t length;
} sdt_constant;

/* What a reduction puts in the place of the children that it does not keep. */
typedef enum {
    SDT_SHAPE_CONSTANT, /* `before` */
    SDT_SHAPE_WRAP,     /* `before`, the spans of the children from `low` to `high`, `after` */
    SDT_SHAPE_GENERAL   /* whatever its code says */
} sdt_shape;

typedef struct {
    size_t left, length, kept, low, high;
    sdt_shape shape;
    bool is_idle; /* it leaves the buffer as it is */
    bool is_link; /* and has one symbol, so it changes only the top state */
    sdt_constant before, after;
    uint32_t fresh_count;
    const sdt_instruction *code, *code_end;
} sdt_rule;

/* The address of a state or of a rule, plus one of the SDT_CELL_ kinds. */
typedef uintptr_t sdt_cell;

typedef struct {
    const int32_t *first_row; /* of the lexer, for this state's mode */
    uint32_t number, mode;
    uint32_t depth; /* the fewest symbols on a stack that ends in it */
    uint32_t is_committed;
    sdt_cell cells[];
} sdt_state;

#define SDT_KIND(cell) ((cell) & ((1 << SDT_CELL_BITS) - 1))
#define SDT_TARGET(type, cell, kind) ((const type *)((cell) - (kind)))

enum { SDT_CASES_UPPER, SDT_CASES_LOWER, SDT_CASES_CASED, SDT_CASES_SKIPPED, SDT_CASES_COUNT };
enum { SDT_CASE_WORDS = 4 }; /* compiler/case_tables.py describes these */

/* They borrow their words, never change, and may be shared by threads. */
typedef struct {
    uint32_t terminal_count, symbol_count, state_count, rule_count, string_count, host_count;
    bool preserves, keeps_line_ends, has_blank_separator, reads_source, counts_lines, streams, edits_lines, calls_xml;
    bool removes_lines; /* some rule's code may */
    bool is_plain; /* the marks need no more than a span and a start, and no token needs special care */
    int32_t newline, indent, dedent;
    uint32_t line_start_mode, comment_mode;
    bool has_comments, may_start_comment[256];
    sdt_span separator;
    sdt_words terminals, preamble, string_bounds, cases[SDT_CASES_COUNT];
    uint8_t *string_bytes, *roles;
    sdt_rule *rules;
    void *states;
    size_t state_size;
    sdt_scanner scanner;
    uint16_t *scanner_moves;
    sdt_lexer lexer;
    sdt_batcher batcher;
} sdt_tables;

/* Gives SDT_DONE, SDT_NO_MEMORY, or SDT_REJECTED unless the words are sound: those cannot cause a bad access. */
SDT_API sdt_status sdt_tables_open(sdt_words words, sdt_tables **opened);
SDT_API void sdt_tables_close(sdt_tables *tables);

SDT_INLINE sdt_span sdt_tables_string(const sdt_tables *tables, int32_t number) {
    const int32_t *bounds = tables->string_bounds.at + number;
    sdt_span string = {tables->string_bytes + bounds[0], (size_t)(bounds[1] - bounds[0])};
    return string;
}

/* A terminal as the spec spells it. */
SDT_INLINE sdt_span sdt_tables_name(const sdt_tables *tables, uint32_t terminal) {
    return sdt_tables_string(tables, tables->terminals.at[(size_t)terminal * SDT_TERMINAL_WORDS + 1]);
}

SDT_INLINE sdt_state *sdt_tables_state(const sdt_tables *tables, size_t number) {
    return (sdt_state *)(void *)((char *)tables->states + number * tables->state_size);
}

#endif
