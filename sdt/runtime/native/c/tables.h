/* Compiled tables, checked and unpacked for the translation loop. runtime/tables.py is the twin, and
 * runtime/table_format.py describes the words.
 */
#ifndef SDT_TABLES_H
#define SDT_TABLES_H

#include "fast_path.h"

typedef struct {
    int32_t op, a, b, c;
} sdt_instruction;

/* The instruction after this one and its block. */
SDT_INLINE const sdt_instruction *sdt_block_end(const sdt_instruction *instruction) {
    return instruction + 1 + (instruction->op >= SDT_OP_GET && instruction->c > 0 ? instruction->c : 0);
}

/* A call that can fail, as `Site` in Python. */
typedef struct {
    int32_t low, high, advice, file, line, column, width;
} sdt_site;

typedef struct {
    int32_t name, has_scopes;
} sdt_table_declaration;

typedef struct {
    int kind;
    sdt_span first, second;
    int64_t first_width;  /* in characters */
    int64_t second_width; /* of its first line */
    bool second_ends_line;
} sdt_marker;

/* Constant output of a reduction, as buffer items. It is copied as one whole block. */
typedef struct {
    uint8_t bytes[SDT_BLOCK];
    size_t length;
} sdt_constant;

/* What a reduction writes in place of the children that it does not keep. The parser's loop carries out the first two
 * shapes itself; the third needs the interpreter. */
typedef enum {
    SDT_SHAPE_CONSTANT, /* `before` */
    SDT_SHAPE_WRAP,     /* `before`, the spans of the children from `low` to `high`, `after` */
    SDT_SHAPE_GENERAL   /* whatever the rule's code writes */
} sdt_shape;

typedef struct {
    size_t left, length; /* its left-hand symbol, and the number of its children */
    size_t kept;         /* the leading children whose output stays in place */
    size_t low, high;    /* for SDT_SHAPE_WRAP */
    sdt_shape shape;
    bool is_identity; /* a reduction leaves the buffer as it is */
    bool is_unit;     /* an identity with one child, so that a reduction changes only the top state */
    bool is_node;     /* the tables make a tree, and the left side is no helper */
    sdt_constant before, after;
    uint32_t fresh_count; /* the fresh numbers, as for labels, that each reduction uses up */
    const sdt_instruction *code, *code_end;
} sdt_rule;

/* An action or goto: the address of a state or a rule, with an SDT_CELL_ kind in its low bits. */
typedef uintptr_t sdt_cell;

typedef struct {
    const int32_t *first_row; /* of the fast path, for this state's scanner mode */
    uint32_t number, mode;
    uint32_t depth;        /* the fewest symbols on any stack that has this state on top */
    uint32_t is_committed; /* no later reduction can change the output up to here */
    sdt_cell cells[];      /* for each symbol */
} sdt_state;

#define SDT_KIND(cell) ((cell) & ((1 << SDT_CELL_BITS) - 1))
#define SDT_TARGET(type, cell, kind) ((const type *)((cell) - (kind)))

enum { SDT_CASES_UPPER, SDT_CASES_LOWER, SDT_CASES_CASED, SDT_CASES_SKIPPED, SDT_CASES_COUNT };
enum { SDT_CASE_WORDS = 4 }; /* compiler/case_tables.py describes these */

/* Opened tables. They borrow their words, never change, and may be shared by threads. */
typedef struct {
    uint32_t terminal_count, symbol_count, state_count, rule_count, string_count, host_count;
    bool preserves, keeps_line_ends, has_blank_separator, reads_source, counts_lines, streams, edits_lines;
    bool reads_twice, reads_comments, marks_tokens;
    bool makes_tree;    /* no code runs, and the output is the records of nodes */
    bool removes_lines; /* some rule's code has SDT_OP_REMOVE_LINES */
    bool is_plain;      /* no `%preserve`, off-side rule, source text or line numbers, so tokens can come in batches */
    bool is_tracked;    /* a mark must say when its symbol began, or where the one before it ended */
    int32_t newline, indent, dedent;
    uint32_t line_start_mode, comment_mode;
    bool has_comments, may_start_comment[256];
    sdt_span separator;
    sdt_words terminals, string_bounds, lists, node_names, cases[SDT_CASES_COUNT];
    uint8_t *string_bytes, *roles;
    sdt_rule *rules;
    sdt_rule preamble; /* only its code counts */
    int32_t width;
    size_t marker_count, site_count, symbol_table_count;
    sdt_marker *markers;
    const sdt_site *sites;
    const sdt_table_declaration *symbol_tables;
    sdt_scanner patterns;    /* of cases; all zeros if there is none */
    uint8_t *pattern_starts; /* for each of its modes and each byte, whether a match may start with that byte */
    void *states;
    size_t state_size;
    sdt_scanner scanner;
    uint16_t *scanner_moves;
    sdt_fast_path fast_path;
    sdt_batcher batcher;
} sdt_tables;

/* Gives SDT_DONE, SDT_NO_MEMORY, or SDT_REJECTED for damaged words. Words that pass cannot cause a bad access. */
SDT_API sdt_status sdt_tables_open(sdt_words words, sdt_tables **opened);
SDT_API void sdt_tables_close(sdt_tables *tables);

/* Checks the code of the rules and of the preamble, and finds the rules' shapes (in rules.c). */
SDT_API sdt_status sdt_tables_read_rules(sdt_tables *tables, sdt_words rules, sdt_words code, sdt_words preamble);

SDT_INLINE sdt_span sdt_tables_string(const sdt_tables *tables, int32_t number) {
    const int32_t *bounds = tables->string_bounds.at + number;
    sdt_span string = {tables->string_bytes + bounds[0], (size_t)(bounds[1] - bounds[0])};
    return string;
}

/* For the roles above 0xFF, which do not fit the bytes of `roles`. */
SDT_INLINE bool sdt_tables_has_role(const sdt_tables *tables, uint32_t terminal, int32_t role) {
    return tables->terminals.at[(size_t)terminal * SDT_TERMINAL_WORDS] & role;
}

/* A terminal as the spec spells it. */
SDT_INLINE sdt_span sdt_tables_name(const sdt_tables *tables, uint32_t terminal) {
    return sdt_tables_string(tables, tables->terminals.at[(size_t)terminal * SDT_TERMINAL_WORDS + 1]);
}

/* The string of a terminal that is a literal, or SDT_NONE. */
SDT_INLINE int32_t sdt_tables_literal(const sdt_tables *tables, uint32_t terminal) {
    return tables->terminals.at[(size_t)terminal * SDT_TERMINAL_WORDS + 2];
}

SDT_INLINE sdt_state *sdt_tables_state(const sdt_tables *tables, size_t number) {
    return (sdt_state *)(void *)((char *)tables->states + number * tables->state_size);
}

#endif
