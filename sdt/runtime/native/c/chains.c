#include "chains.h"

enum { chains_LONGEST = 512 }; /* tables that are not sound may have a cycle */

SDT_API const sdt_state *sdt_chains_walk(sdt_control *control, sdt_bytes *chains, sdt_chain chain) {
    for (int step = 0; step < chains_LONGEST && sdt_chains_start(chain.last->cells[chain.terminal]); step++) {
        const sdt_rule *rule = SDT_TARGET(sdt_rule, chain.last->cells[chain.terminal], SDT_CELL_REDUCE);
        sdt_cell move = chain.below->cells[rule->left];
        if (SDT_KIND(move) != SDT_CELL_GO) break;
        chain.last = SDT_TARGET(sdt_state, move, SDT_CELL_GO);
    }
    const size_t size = sizeof chain << SDT_CHAIN_BITS;
    if (!chains->at) memset(sdt_bytes_extend(control, chains, size), 0, size);
    SDT_ARRAY(sdt_chain, chains)[sdt_chains_slot(chain.below, chain.first, chain.terminal)] = chain;
    return chain.last;
}
