/* Checking the LR states, and linking them by address.
 *
 * They are visited breadth first, which gives each its least depth. No reduction may be longer than that, so the
 * parser never has to look for the bottom of its stack.
 */
#include <stdlib.h>

#include "tables.h"

typedef struct {
    sdt_tables *tables;
    uint32_t *queue, queued;
} states_walk;

/* Gives the linked cell, or SDT_CELL_ERROR if it is not sound. */
static sdt_cell states_link(states_walk *walk, const sdt_state *from, int32_t word) {
    const sdt_tables *tables = walk->tables;
    uint32_t kind = SDT_KIND((uint32_t)word), operand = (uint32_t)word >> SDT_CELL_BITS;
    if (kind == SDT_CELL_GO && operand > 0 && operand < tables->state_count) {
        sdt_state *target = sdt_tables_state(tables, operand);
        if (!target->depth) {
            target->depth = from->depth + 1;
            walk->queue[walk->queued++] = operand;
        }
        return (sdt_cell)target + kind;
    }
    if ((kind == SDT_CELL_GO_REDUCE || kind == SDT_CELL_REDUCE) && operand < tables->rule_count) {
        size_t length = tables->rules[operand].length, is_fused = kind == SDT_CELL_GO_REDUCE;
        if (length >= is_fused && length <= from->depth + is_fused) return (sdt_cell)&tables->rules[operand] + kind;
    }
    return word == SDT_CELL_ACCEPT ? SDT_CELL_ACCEPT : SDT_CELL_ERROR;
}

static bool states_read_one(states_walk *walk, uint32_t number, const int32_t *record, const int32_t *cells) {
    const sdt_tables *tables = walk->tables;
    sdt_state *state = sdt_tables_state(tables, number);
    if ((uint32_t)record[0] >= tables->scanner.mode_count || record[2] < SDT_NONE ||
        record[2] >= (int64_t)tables->terminal_count)
        return false;
    state->number = number;
    state->mode = (uint32_t)record[0];
    state->is_committed = record[1] != 0;
    state->first_row = sdt_lexer_start(&tables->lexer, state->mode);
    for (size_t symbol = 0; symbol < tables->symbol_count; symbol++)
        if (cells[symbol] && !(state->cells[symbol] = states_link(walk, state, cells[symbol]))) return false;
    return true;
}

SDT_API sdt_status sdt_tables_read_states(sdt_tables *tables, sdt_words states, sdt_words cells) {
    size_t count = states.count / SDT_STATE_WORDS, width = tables->symbol_count;
    if (!count || states.count % SDT_STATE_WORDS || cells.count != (uint64_t)count * width) return SDT_REJECTED;
    size_t alignment = (size_t)1 << SDT_CELL_BITS;
    tables->state_count = (uint32_t)count;
    tables->state_size = (sizeof(sdt_state) + width * sizeof(sdt_cell) + alignment - 1) / alignment * alignment;
    tables->states = calloc(count, tables->state_size);
    states_walk walk = {tables, calloc(count, sizeof(uint32_t)), 1};
    sdt_status status = tables->states && walk.queue ? SDT_DONE : SDT_NO_MEMORY;
    for (size_t i = 0; status == SDT_DONE && i < walk.queued; i++) {
        size_t number = walk.queue[i];
        if (!states_read_one(&walk, (uint32_t)number, states.at + number * SDT_STATE_WORDS, cells.at + number * width))
            status = SDT_REJECTED;
    }
    free(walk.queue);
    return status == SDT_DONE && walk.queued < count ? SDT_REJECTED : status;
}
