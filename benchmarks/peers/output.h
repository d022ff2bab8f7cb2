/* Words on standard output, one space apart, through a buffer. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static char buffer[1 << 17];
static size_t used;

/* The space after the last word stays in the buffer, to become the final line end. */
static inline void emit(const char *word, size_t length) {
    if (used + length >= sizeof buffer) {
        fwrite(buffer, 1, used, stdout);
        used = 0;
        if (length >= sizeof buffer) {
            fwrite(word, 1, length, stdout);
            length = 0;
        }
    }
    memcpy(buffer + used, word, length);
    used += length;
    buffer[used++] = ' ';
}

static int finish(void) {
    buffer[used - 1] = '\n';
    return fwrite(buffer, 1, used, stdout) != used;
}

static void yyerror(const char *message) { fprintf(stderr, "%s\n", message); }
