#include "batch.h"

#include <stdlib.h>

#include "table_format.h"

enum { batch_MOST_CELLS = 1 << 16 };

/* The cell for a character that a token may start with. A state's row is one further down than in the scanner. */
static sdt_batch_cell batch_first_cell(const sdt_batcher *batcher, const sdt_scanner *scanner, size_t column) {
    size_t width = scanner->class_count + 1;
    int32_t cell = scanner->fast[(size_t)scanner->starts[0] * scanner->class_count + column];
    sdt_batch_cell first = {batcher->cells + (cell < 0 ? 0 : (size_t)cell + 1) * width, 0, 0, 0};
    if (cell == SDT_FAST_SKIP) first.next = batcher->first_row;
    return first;
}

static void batch_fill_row(sdt_batcher *batcher, const sdt_scanner *scanner, const uint8_t *roles, size_t state) {
    size_t classes = scanner->class_count;
    sdt_batch_cell *row = batcher->cells + (state + 1) * (classes + 1);
    for (size_t column = 0; column < classes; column++) {
        int32_t cell = scanner->fast[state * classes + column];
        if (row == batcher->first_row || cell <= SDT_FAST_TOKEN)
            row[column] = batch_first_cell(batcher, scanner, column);
        else if (cell >= 0)
            row[column].next = batcher->cells + ((size_t)cell + 1) * (classes + 1);
        if (cell > SDT_FAST_TOKEN) continue;
        row[column].terminal = (uint32_t)(SDT_FAST_TOKEN - cell) * SDT_BATCH_SIZE;
        row[column].ends_token = !(roles[SDT_FAST_TOKEN - cell] & SDT_ROLE_IGNORED);
    }
}

SDT_API void sdt_batcher_open(sdt_batcher *batcher, const sdt_lexer *lexer, const uint8_t *roles) {
    const sdt_scanner *scanner = lexer->scanner;
    uint64_t width = scanner->class_count + 1, count = (scanner->fast_state_count + 1) * width;
    if (count > batch_MOST_CELLS || scanner->terminal_count > batch_MOST_CELLS) return;
    if (!(batcher->cells = malloc((size_t)count * sizeof(sdt_batch_cell)))) return;
    batcher->first_row = batcher->cells + ((size_t)scanner->starts[0] + 1) * width;
    sdt_batch_cell dead_end = {batcher->cells, 0, 0, 1};
    for (size_t i = 0; i < count; i++) batcher->cells[i] = dead_end;
    for (size_t state = 0; state < scanner->fast_state_count; state++) batch_fill_row(batcher, scanner, roles, state);
    for (int byte = 0; byte < 256; byte++) batcher->columns[byte] = lexer->columns[byte] * sizeof(sdt_batch_cell);
}

SDT_API void sdt_batcher_close(sdt_batcher *batcher) { free(batcher->cells); }

SDT_API void sdt_batcher_cut(const sdt_batcher *batcher, const uint8_t *at, sdt_batch *batch) {
    const sdt_batch_cell *row = batcher->first_row;
    sdt_cut *cuts = batch->cuts;
    size_t count = 0, block = 0;
    for (; block < SDT_BATCH_SIZE && row != batcher->cells; block += SDT_BLOCK) {
        SDT_UNROLL
        for (size_t index = block; index < block + SDT_BLOCK; index++) {
            const sdt_batch_cell *cell = (const void *)((const char *)row + batcher->columns[at[index]]);
            row = cell->next;
            /* Both stores are always made. A needless one lands where a later one overwrites it. */
            cuts[count].end = cell->terminal + (uint32_t)index;
            count += cell->ends_token;
            cuts[count + cell->is_within].start = (uint32_t)index;
        }
    }
    batch->count = count;
    batch->bytes_read = block;
}
