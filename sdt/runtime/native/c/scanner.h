/* The scanner, for valid UTF-8. runtime/scanner.py is the definition, and runtime/scanner_tables.py gives the format of
 * its tables.
 *
 * A mode is a set of candidate terminals, and a class is a set of characters that no terminal tells apart. The careful
 * path, sdt_scan_matches, runs each candidate's own DFA and ranks the matches. The fast path is the product of those
 * DFAs, which the caller walks itself (see fast_path.h) from the state starts[mode], one character at a time:
 *
 *     cell = fast[state * class_count + class]
 *
 * A cell >= 0 consumes the character and is the next state; the other cells are listed below. At the end of the data
 * the careful path must decide. The fast path reads only a few characters past a match that it may have to back up to,
 * so a caller can try it on every token and stay linear.
 */
#ifndef SDT_SCANNER_H
#define SDT_SCANNER_H

#include "table_format.h"

enum {
    SDT_FAST_CAREFUL = -1, /* hand the whole token, from its start, to sdt_scan_matches */
    SDT_FAST_SKIP = -2,    /* only in a start state: drop this character and start again */
    SDT_FAST_TOKEN = -3    /* and below: the token ends before this character; its terminal is SDT_FAST_TOKEN - cell */
};

enum {
    SDT_SCAN_MORE = -1,  /* input that is yet to come could change the answer */
    SDT_SCAN_FAILED = -2 /* out of memory, or match_with_re failed or is needed and absent */
};

enum { SDT_LOOK_BEHIND_WORDS = 3 };
/* The first code points are indexed in pages of 256, to narrow the search for a class. */
enum { SDT_SCANNER_PAGES = 256 };

/* Opened tables. They borrow their words, never change, and may be shared by threads. */
typedef struct {
    uint32_t terminal_count, mode_count, class_count, fast_state_count, state_count;
    const int32_t *fast;
    const int32_t *starts; /* for each mode, a state of `fast` */
    /* For each terminal, whether it has a token conflict: another can match at its position. */
    const int32_t *conflicting;
    /* For first moves that depend on the previous character, a record each: a start state, a class, and the row of
     * `fast` in which the previous character's class gives the cell. */
    sdt_words looks_behind;
    int32_t ascii_classes[128];
    bool uses_re; /* some terminal has no DFA, and is matched by the host with Python's `re` */

    /* The rest is private. */
    uint32_t range_count, mode_width;
    const uint16_t *moves;                       /* the DFAs' rows in dense form, or NULL */
    uint32_t page_ranges[SDT_SCANNER_PAGES + 1]; /* the range that holds each page's first code point */
    const int32_t *range_starts, *range_classes, *word_classes;
    const int32_t *run_bounds, *run_starts, *run_targets, *delays;
    const int32_t *entries, *roles, *tiers, *ranks;
    const int32_t *starter_bounds, *starters, *modes;
} sdt_scanner;

typedef struct {
    uint32_t terminal;
    size_t end; /* an index into the data, past the position and at most the length */
} sdt_match;

/* Matches a terminal that has no DFA. Gives the absolute end, -1 for no match or -2 for a failure. */
typedef int64_t (*sdt_match_with_re)(void *host, uint32_t terminal, uint64_t absolute_position);

/* The careful path's state for one input. All fields are private. */
typedef struct {
    const sdt_scanner *scanner;
    sdt_match_with_re match_with_re;
    void *host;
    struct sdt_scan_outcome *memo;
    struct sdt_scan_outcome *trail; /* the states and offsets that the current DFA run has passed, to be memoised */
    size_t memo_count, memo_capacity, trail_count, trail_capacity;
    uint64_t start;       /* of the last token asked for */
    uint64_t reach;       /* the furthest offset that a finished DFA run has read */
    uint64_t read_before; /* the reach of the tokens before the last */
    uint64_t input_end;
    bool was_final;
} sdt_scan;

/* Checks the words, and gives false if they are damaged. Words that pass cannot cause a bad access. Allocates
 * nothing. */
SDT_API bool sdt_scanner_open(sdt_scanner *scanner, sdt_words words);

/* Speeds up the careful path by expanding its run-length coded rows into `moves`, which the caller keeps alive. That
 * needs room for state_count * (class_count + 1) cells, and state numbers that fit 16 bits. */
SDT_API void sdt_scanner_expand_rows(sdt_scanner *scanner, uint16_t *moves);

/* The class of the character at `at`, which is not ASCII; its length in bytes goes to *width. */
SDT_API uint32_t sdt_scanner_class(const sdt_scanner *scanner, const uint8_t *at, size_t *width);

/* Whether one of the mode's terminals can start with a character of the class. */
SDT_API bool sdt_scanner_may_start(const sdt_scanner *scanner, uint32_t mode, uint32_t column);

/* Cannot fail. `match_with_re` may be NULL unless scanner->uses_re. The scanner must outlive the scan. */
SDT_API void sdt_scan_init(sdt_scan *scan, const sdt_scanner *scanner, sdt_match_with_re match_with_re, void *host);
SDT_API void sdt_scan_free(sdt_scan *scan);

/* Puts the mode's terminals that match at data[position] in `ranked`, best first, which needs room for terminal_count
 * matches. Gives their count, SDT_SCAN_MORE (never if `final`) or SDT_SCAN_FAILED.
 *
 * data[0..length) is valid UTF-8 that starts at the absolute offset `base`, and holds the character before `position`
 * unless that is the start of the input. `final` says that no input follows the data. */
SDT_API int sdt_scan_matches(sdt_scan *scan, const uint8_t *data, size_t length, size_t position, uint64_t base,
                             bool final, uint32_t mode, sdt_match *ranked);

#endif
