#include "fast_path.h"

#include <stdlib.h>

/* ---- One token at a time ---- */

/* Finds a state's self-loop, as its SDT_LOOP_RANGES widest ranges; false if it has none. */
static bool fast_find_self_loop(const sdt_scanner *scanner, int32_t state, sdt_self_loop *loop) {
    const int32_t *row = scanner->fast + (size_t)state * scanner->class_count;
    int highs[SDT_LOOP_RANGES] = {0}, widths[SDT_LOOP_RANGES] = {0}, width = 0;
    for (int byte = 0; byte <= 128; byte++) {
        if (byte < 128 && row[scanner->ascii_classes[byte]] == state) {
            width++;
        } else if (width) {
            int narrowest = 0;
            for (int range = 1; range < SDT_LOOP_RANGES; range++)
                if (widths[range] < widths[narrowest]) narrowest = range;
            if (width > widths[narrowest]) highs[narrowest] = byte - 1, widths[narrowest] = width;
            width = 0;
        }
    }
    for (int range = 0; range < SDT_LOOP_RANGES && widths[0]; range++) {
        memset(loop->bias[range], 127 - highs[range], SDT_BLOCK);
        memset(loop->floor[range], 127 - widths[range], SDT_BLOCK);
    }
    return widths[0] > 0;
}

/* The index in `loops` of a state's self-loop, which is added if it is new; -1 if there is none, or no room for it. */
static int32_t fast_number_self_loop(sdt_fast_path *path, int32_t state, int32_t *loop_count) {
    sdt_self_loop loop;
    if (!fast_find_self_loop(path->scanner, state, &loop)) return -1;
    for (int32_t number = 0; number < *loop_count; number++)
        if (!memcmp(&path->loops[number], &loop, sizeof loop)) return number;
    if (*loop_count == SDT_MOST_LOOPS) return -1;
    path->loops[*loop_count] = loop;
    return (*loop_count)++;
}

static bool fast_index_looks_behind(sdt_fast_path *path) {
    sdt_words looks = path->scanner->looks_behind;
    if (!looks.count) return true;
    if (!(path->looks = calloc((size_t)path->scanner->fast_state_count * path->row_width, sizeof(int32_t))))
        return false;
    for (const int32_t *look = looks.at; look < looks.at + looks.count; look += SDT_LOOK_BEHIND_WORDS)
        path->looks[(size_t)look[0] * path->row_width + (size_t)look[1]] = look[2] * (int32_t)path->row_width;
    return true;
}

SDT_API bool sdt_fast_path_open(sdt_fast_path *path, const sdt_scanner *scanner) {
    size_t classes = scanner->class_count, states = scanner->fast_state_count, width = (classes + 3) / 2 * 2;
    path->scanner = scanner;
    path->looks = NULL;
    path->row_width = (uint32_t)width;
    path->cells = (uint64_t)states * width < INT32_MAX ? calloc(states * width + 1, sizeof(int32_t)) : NULL;
    if (!path->cells) return false;
    for (int byte = 0; byte < 256; byte++)
        path->columns[byte] = byte < 128 ? (uint32_t)scanner->ascii_classes[byte] : (uint32_t)classes;

    int32_t loop_count = 0, *loop_numbers = path->cells + width - 1;
    for (size_t state = 0; state < states; state++)
        loop_numbers[state * width] = fast_number_self_loop(path, (int32_t)state, &loop_count);
    for (size_t state = 0; state < states; state++) {
        int32_t *row = path->cells + state * width;
        for (size_t column = 0; column < classes; column++) {
            int32_t cell = scanner->fast[state * classes + column];
            row[column] = cell < 0 ? cell : cell * (int32_t)width + (loop_numbers[(size_t)cell * width] >= 0);
        }
        row[classes] = SDT_FAST_WIDE;
    }
    return fast_index_looks_behind(path);
}

SDT_API void sdt_fast_path_close(sdt_fast_path *path) {
    free(path->cells);
    free(path->looks);
}

/* ---- Batches ---- */

enum { batch_MOST_CELLS = 1 << 16 };

/* The cell for a character at the start of a token. The fast path's state n has row n + 1, after the dead state's. */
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

SDT_API void sdt_batcher_open(sdt_batcher *batcher, const sdt_fast_path *path, const uint8_t *roles) {
    const sdt_scanner *scanner = path->scanner;
    uint64_t width = scanner->class_count + 1, count = (scanner->fast_state_count + 1) * width;
    if (count > batch_MOST_CELLS || scanner->terminal_count > batch_MOST_CELLS) return;
    if (!(batcher->cells = malloc((size_t)count * sizeof(sdt_batch_cell)))) return;
    batcher->first_row = batcher->cells + ((size_t)scanner->starts[0] + 1) * width;
    sdt_batch_cell dead = {batcher->cells, 0, 0, 1};
    for (size_t i = 0; i < count; i++) batcher->cells[i] = dead;
    for (size_t state = 0; state < scanner->fast_state_count; state++) batch_fill_row(batcher, scanner, roles, state);
    for (int byte = 0; byte < 256; byte++) batcher->columns[byte] = path->columns[byte] * sizeof(sdt_batch_cell);
}

SDT_API void sdt_batcher_close(sdt_batcher *batcher) { free(batcher->cells); }

SDT_API void sdt_batcher_scan(const sdt_batcher *batcher, const uint8_t *at, sdt_batch *batch) {
    const sdt_batch_cell *row = batcher->first_row;
    sdt_batch_token *tokens = batch->tokens;
    size_t count = 0, block = 0;
    for (; block < SDT_BATCH_SIZE && row != batcher->cells; block += SDT_BLOCK) {
        SDT_UNROLL
        for (size_t index = block; index < block + SDT_BLOCK; index++) {
            const sdt_batch_cell *cell = (const void *)((const char *)row + batcher->columns[at[index]]);
            row = cell->next;
            /* Both stores are always made, to avoid a branch. A needless one lands where a later one overwrites it. */
            tokens[count].end = cell->terminal + (uint32_t)index;
            count += cell->ends_token;
            tokens[count + cell->is_within].start = (uint32_t)index;
        }
    }
    batch->count = count;
    batch->bytes_read = block;
}
