/* Crossing a chain of reductions that change only the top state, such as `expr: term`, in one step.
 *
 * Small tables come with their chains joined. In large ones that would multiply the states, so a parser remembers
 * where the chains that it has walked lead.
 */
#ifndef SDT_CHAINS_H
#define SDT_CHAINS_H

#include "tables.h"

enum { SDT_CHAIN_BITS = 11 }; /* of a hash */

typedef struct {
    const sdt_state *below, *first, *last;
    size_t terminal;
} sdt_chain;

SDT_INLINE size_t sdt_chains_slot(const sdt_state *below, const sdt_state *first, size_t terminal) {
    uint64_t key = ((uint64_t)(uintptr_t)below << 24) + ((uint64_t)(uintptr_t)first << 8) + terminal;
    return (size_t)(key * UINT64_C(0x9E3779B97F4A7C15) >> (64 - SDT_CHAIN_BITS));
}

SDT_API const sdt_state *sdt_chains_walk(sdt_control *control, sdt_bytes *chains, sdt_chain chain);

/* The top state once the terminal has caused all such reductions. `chains` starts out empty. */
SDT_INLINE const sdt_state *sdt_chains_cross(sdt_control *control, sdt_bytes *chains, const sdt_state *below,
                                             const sdt_state *first, size_t terminal) {
    if (chains->at) {
        const sdt_chain *known = SDT_ARRAY(sdt_chain, chains) + sdt_chains_slot(below, first, terminal);
        if (known->below == below && known->first == first && known->terminal == terminal) return known->last;
    }
    sdt_chain chain = {below, first, first, terminal};
    return sdt_chains_walk(control, chains, chain);
}

SDT_INLINE bool sdt_chains_start(sdt_cell cell) {
    return SDT_KIND(cell) == SDT_CELL_REDUCE && SDT_TARGET(sdt_rule, cell, SDT_CELL_REDUCE)->is_link;
}

#endif
