#include "fast_path.h"

#include <stdlib.h>

/* The widest ranges of ASCII on which a state goes to itself; false if there are none. */
static bool lexer_find_run(const sdt_scanner *scanner, int32_t state, sdt_run *run) {
    const int32_t *row = scanner->fast + (size_t)state * scanner->class_count;
    int highs[SDT_RUN_RANGES] = {0}, widths[SDT_RUN_RANGES] = {0}, width = 0;
    for (int byte = 0; byte <= 128; byte++) {
        if (byte < 128 && row[scanner->ascii_classes[byte]] == state) {
            width++;
        } else if (width) {
            int narrowest = 0;
            for (int range = 1; range < SDT_RUN_RANGES; range++)
                if (widths[range] < widths[narrowest]) narrowest = range;
            if (width > widths[narrowest]) highs[narrowest] = byte - 1, widths[narrowest] = width;
            width = 0;
        }
    }
    for (int range = 0; range < SDT_RUN_RANGES && widths[0]; range++) {
        memset(run->bias[range], 127 - highs[range], SDT_BLOCK);
        memset(run->floor[range], 127 - widths[range], SDT_BLOCK);
    }
    return widths[0] > 0;
}

/* The number of a state's run, which is added if it is new and there is room; else -1. */
static int32_t lexer_number_run(sdt_lexer *lexer, int32_t state, int32_t *run_count) {
    sdt_run run;
    if (!lexer_find_run(lexer->scanner, state, &run)) return -1;
    for (int32_t number = 0; number < *run_count; number++)
        if (!memcmp(&lexer->runs[number], &run, sizeof run)) return number;
    if (*run_count == SDT_MOST_RUNS) return -1;
    lexer->runs[*run_count] = run;
    return (*run_count)++;
}

static bool lexer_place_looks(sdt_lexer *lexer) {
    sdt_words looks = lexer->scanner->looks_behind;
    if (!looks.count) return true;
    if (!(lexer->looks = calloc((size_t)lexer->scanner->fast_state_count * lexer->row_width, sizeof(int32_t))))
        return false;
    for (const int32_t *look = looks.at; look < looks.at + looks.count; look += SDT_LOOK_WORDS)
        lexer->looks[(size_t)look[0] * lexer->row_width + (size_t)look[1]] = look[2] * (int32_t)lexer->row_width;
    return true;
}

SDT_API bool sdt_lexer_open(sdt_lexer *lexer, const sdt_scanner *scanner) {
    size_t classes = scanner->class_count, states = scanner->fast_state_count, width = (classes + 3) / 2 * 2;
    lexer->scanner = scanner;
    lexer->looks = NULL;
    lexer->row_width = (uint32_t)width;
    lexer->cells = (uint64_t)states * width < INT32_MAX ? calloc(states * width + 1, sizeof(int32_t)) : NULL;
    if (!lexer->cells) return false;
    for (int byte = 0; byte < 256; byte++)
        lexer->columns[byte] = byte < 128 ? (uint32_t)scanner->ascii_classes[byte] : (uint32_t)classes;

    int32_t run_count = 0, *run_numbers = lexer->cells + width - 1;
    for (size_t state = 0; state < states; state++)
        run_numbers[state * width] = lexer_number_run(lexer, (int32_t)state, &run_count);
    for (size_t state = 0; state < states; state++) {
        int32_t *row = lexer->cells + state * width;
        for (size_t column = 0; column < classes; column++) {
            int32_t cell = scanner->fast[state * classes + column];
            row[column] = cell < 0 ? cell : cell * (int32_t)width + (run_numbers[(size_t)cell * width] >= 0);
        }
        row[classes] = SDT_LEXER_WIDE;
    }
    return lexer_place_looks(lexer);
}

SDT_API void sdt_lexer_close(sdt_lexer *lexer) {
    free(lexer->cells);
    free(lexer->looks);
}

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
