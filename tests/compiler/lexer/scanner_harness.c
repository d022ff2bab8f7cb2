/* Answers questions about the native scanner. Standard input holds cases, each as four lists of 32-bit words with their
 * lengths first: the tables, the input's bytes, what `re` gives for each terminal and position, and the questions. */
#include <stdio.h>
#include <stdlib.h>

#include "scanner.h"

typedef struct {
    sdt_words tables, input, re_ends, questions;
} test_case;

enum { BASE, STOP, POSITION, FINAL, MODE, QUESTION_SIZE };

static bool read_words(sdt_words *words) {
    int32_t count;
    if (fread(&count, sizeof count, 1, stdin) != 1) return false;
    int32_t *at = malloc((size_t)count * sizeof *at);
    words->at = at;
    words->count = fread(at, sizeof *at, (size_t)count, stdin);
    return true;
}

static int64_t look_up_re(void *host, uint32_t terminal, uint64_t position) {
    const test_case *test = host;
    size_t index = terminal * test->input.count + position;
    return index < test->re_ends.count ? test->re_ends.at[index] : -2;
}

/* A copy of exactly the bytes asked for, so that the sanitizer sees any read beyond them. */
static uint8_t *copy_window(const test_case *test, const int32_t *question) {
    uint8_t *window = malloc((size_t)(question[STOP] - question[BASE]));
    for (int32_t i = question[BASE]; i < question[STOP]; i++) window[i - question[BASE]] = (uint8_t)test->input.at[i];
    return window;
}

static void answer(test_case *test, const sdt_scanner *scanner) {
    sdt_match *ranked = malloc(scanner->terminal_count * sizeof *ranked);
    uint8_t *window = NULL;
    sdt_scan scan;
    sdt_scan_init(&scan, scanner, look_up_re, test);
    for (size_t i = 0; i < test->questions.count; i += QUESTION_SIZE) {
        const int32_t *question = test->questions.at + i;
        const int32_t *last = i ? question - QUESTION_SIZE : NULL;
        if (!last || question[BASE] != last[BASE] || question[STOP] != last[STOP]) {
            free(window);
            window = copy_window(test, question);
        }
        size_t base = (size_t)question[BASE];
        int count = sdt_scan_matches(&scan, window, (size_t)question[STOP] - base, (size_t)question[POSITION] - base,
                                     base, question[FINAL], (uint32_t)question[MODE], ranked);
        printf("%d", count);
        for (int n = 0; n < count; n++) printf(" %u %zu", (unsigned)ranked[n].terminal, ranked[n].end);
        putchar('\n');
    }
    sdt_scan_free(&scan);
    free(window);
    free(ranked);
}

int main(void) {
    test_case test;
    while (read_words(&test.tables) && read_words(&test.input) && read_words(&test.re_ends) &&
           read_words(&test.questions)) {
        sdt_scanner scanner;
        if (sdt_scanner_open(&scanner, test.tables)) answer(&test, &scanner);
        else puts("refused");
        free((void *)test.tables.at);
        free((void *)test.input.at);
        free((void *)test.re_ends.at);
        free((void *)test.questions.at);
    }
    return 0;
}
