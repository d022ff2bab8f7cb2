#include "scanner.h"

#include <stdlib.h>

/* The sections, and the constants, of runtime/scanner_tables.py. */
enum {
    scan_RANGE_STARTS, scan_RANGE_CLASSES, scan_WORD_CLASSES,
    scan_RUN_BOUNDS, scan_RUN_STARTS, scan_RUN_TARGETS, scan_DELAYS,
    scan_ENTRIES, scan_ROLES, scan_TIERS, scan_RANKS,
    scan_STARTER_BOUNDS, scan_STARTERS,
    scan_MODES, scan_STARTS, scan_FAST, scan_LOOKS_BEHIND, scan_CONFLICTING, scan_PATTERNS,
    scan_SECTION_COUNT
};
enum { scan_CODE_POINTS = 0x110000, scan_MODE_BITS = 16, scan_MAX_DELAY = 8 };
enum { scan_DEAD = 0, scan_USES_RE = -1, scan_NO_REPORT = -1 };
enum { scan_KEYWORD = 1, scan_WITNESS = 2 };

/* What matching one terminal gives in place of the end of a match. */
enum { scan_NO_MATCH = -1, scan_NEEDS_MORE = -2, scan_FAILED = -3 };

enum { scan_MEMO_STRIDE = 32 }; /* bytes between the offsets at which outcomes are memoised */
enum { scan_SMALL_MEMO = 256, scan_PAGE_SIZE = 256 };

/* How a DFA run from a state at an absolute offset turned out. In the memo, a free slot has the state scan_DEAD. */
struct sdt_scan_outcome {
    uint64_t offset;
    int64_t end; /* absolute, or scan_NO_MATCH */
    int32_t state;
};

/* The position at which a token is wanted. */
typedef struct {
    const uint8_t *data;
    size_t length, position;
    uint64_t base;
    bool final;
    uint32_t previous; /* the class of the character before `position`, or class_count if there is none */
    const int32_t *starters, *starters_end; /* the terminals that can start with the character at `position` */
} scan_site;

/* ---- Opening the tables ---- */

static bool scan_is_ascending(const int32_t *at, size_t count, int64_t stop) {
    if (count == 0 || at[0] != 0 || at[count - 1] >= stop) return false;
    for (size_t i = 1; i < count; i++)
        if (at[i - 1] >= at[i]) return false;
    return true;
}

/* Whether `bounds` cuts `total` words into `items` stretches of at most `longest`. */
static bool scan_are_bounds(sdt_words bounds, size_t items, size_t total, size_t longest) {
    if (bounds.count != items + 1 || bounds.at[0] != 0 || bounds.at[items] != (int64_t)total) return false;
    for (size_t i = 0; i < items; i++)
        if (bounds.at[i] > bounds.at[i + 1] || (size_t)(bounds.at[i + 1] - bounds.at[i]) > longest) return false;
    return true;
}

static bool scan_check_classes(const sdt_words *sections) {
    sdt_words starts = sections[scan_RANGE_STARTS], classes = sections[scan_RANGE_CLASSES];
    return starts.count == classes.count && scan_is_ascending(starts.at, starts.count, scan_CODE_POINTS) &&
           sdt_words_within(classes, 0, (int64_t)sections[scan_WORD_CLASSES].count);
}

static bool scan_check_states(const sdt_words *sections) {
    sdt_words bounds = sections[scan_RUN_BOUNDS], starts = sections[scan_RUN_STARTS];
    size_t states = sections[scan_DELAYS].count, columns = sections[scan_WORD_CLASSES].count + 1;
    if (states == 0 || starts.count != sections[scan_RUN_TARGETS].count ||
        !sdt_words_within(sections[scan_DELAYS], scan_NO_REPORT, scan_MAX_DELAY + 1) ||
        !sdt_words_within(sections[scan_RUN_TARGETS], 0, (int64_t)states) ||
        !scan_are_bounds(bounds, states, starts.count, columns))
        return false;
    for (size_t state = 0; state < states; state++) {
        size_t runs = (size_t)(bounds.at[state + 1] - bounds.at[state]);
        if (!scan_is_ascending(starts.at + bounds.at[state], runs, (int64_t)columns)) return false;
    }
    return true;
}

static bool scan_check_terminals(const sdt_words *sections) {
    size_t count = sections[scan_ENTRIES].count, classes = sections[scan_WORD_CLASSES].count;
    return sections[scan_ROLES].count == count && sections[scan_TIERS].count == count &&
           sections[scan_RANKS].count == count && sections[scan_CONFLICTING].count == count &&
           sdt_words_within(sections[scan_ENTRIES], scan_USES_RE, (int64_t)sections[scan_DELAYS].count) &&
           sdt_words_within(sections[scan_STARTERS], 0, (int64_t)count) &&
           scan_are_bounds(sections[scan_STARTER_BOUNDS], classes, sections[scan_STARTERS].count, count);
}

static bool scan_check_fast_path(const sdt_words *sections) {
    sdt_words fast = sections[scan_FAST], starts = sections[scan_STARTS], looks = sections[scan_LOOKS_BEHIND];
    size_t terminals = sections[scan_ENTRIES].count, classes = sections[scan_WORD_CLASSES].count;
    int64_t states = (int64_t)(fast.count / classes);
    if (fast.count % classes != 0 || looks.count % SDT_LOOK_BEHIND_WORDS != 0 ||
        sections[scan_MODES].count != (uint64_t)starts.count * (terminals / scan_MODE_BITS + 1) ||
        !sdt_words_within(sections[scan_MODES], 0, 1 << scan_MODE_BITS) || !sdt_words_within(starts, 0, states) ||
        !sdt_words_within(fast, SDT_FAST_TOKEN - (int64_t)terminals + 1, states))
        return false;
    for (size_t i = 0; i < looks.count; i++)
        if (looks.at[i] < 0 || looks.at[i] >= (i % SDT_LOOK_BEHIND_WORDS == 1 ? (int64_t)classes : states))
            return false;
    for (size_t mode = 0; mode < starts.count; mode++) { /* An empty token would stall the caller. */
        sdt_words row = {fast.at + (size_t)starts.at[mode] * classes, classes};
        if (!sdt_words_within(row, SDT_FAST_SKIP, states)) return false;
    }
    return true;
}

/* Binary search: the last index from `low` to `high` with starts[index] <= value. It must hold for `low`. */
static uint32_t scan_find(const int32_t *starts, uint32_t low, uint32_t high, uint32_t value) {
    while (low < high) {
        uint32_t middle = high - (high - low) / 2;
        if ((uint32_t)starts[middle] <= value) low = middle;
        else high = middle - 1;
    }
    return low;
}

static void scan_borrow_sections(sdt_scanner *scanner, const sdt_words *sections) {
    scanner->range_starts = sections[scan_RANGE_STARTS].at;
    scanner->range_classes = sections[scan_RANGE_CLASSES].at;
    scanner->word_classes = sections[scan_WORD_CLASSES].at;
    scanner->run_bounds = sections[scan_RUN_BOUNDS].at;
    scanner->run_starts = sections[scan_RUN_STARTS].at;
    scanner->run_targets = sections[scan_RUN_TARGETS].at;
    scanner->delays = sections[scan_DELAYS].at;
    scanner->entries = sections[scan_ENTRIES].at;
    scanner->roles = sections[scan_ROLES].at;
    scanner->tiers = sections[scan_TIERS].at;
    scanner->ranks = sections[scan_RANKS].at;
    scanner->starter_bounds = sections[scan_STARTER_BOUNDS].at;
    scanner->starters = sections[scan_STARTERS].at;
    scanner->modes = sections[scan_MODES].at;
    scanner->starts = sections[scan_STARTS].at;
    scanner->fast = sections[scan_FAST].at;
    scanner->looks_behind = sections[scan_LOOKS_BEHIND];
    scanner->conflicting = sections[scan_CONFLICTING].at;
    scanner->range_count = (uint32_t)sections[scan_RANGE_STARTS].count;
    scanner->class_count = (uint32_t)sections[scan_WORD_CLASSES].count;
    scanner->terminal_count = (uint32_t)sections[scan_ENTRIES].count;
    scanner->mode_count = (uint32_t)sections[scan_STARTS].count;
    scanner->state_count = (uint32_t)sections[scan_DELAYS].count;
    scanner->moves = NULL;
    scanner->mode_width = scanner->terminal_count / scan_MODE_BITS + 1;
    scanner->fast_state_count = (uint32_t)(sections[scan_FAST].count / scanner->class_count);
}

SDT_API bool sdt_scanner_open(sdt_scanner *scanner, sdt_words words) {
    sdt_words sections[scan_SECTION_COUNT];
    if (!sdt_words_split(words, sections, scan_SECTION_COUNT) || !scan_check_classes(sections) ||
        !scan_check_states(sections) || !scan_check_terminals(sections) || !scan_check_fast_path(sections))
        return false;
    scan_borrow_sections(scanner, sections);
    uint32_t last_range = scanner->range_count - 1;
    for (uint32_t code = 0; code < 128; code++)
        scanner->ascii_classes[code] = scanner->range_classes[scan_find(scanner->range_starts, 0, last_range, code)];
    for (uint32_t page = 0; page <= SDT_SCANNER_PAGES; page++)
        scanner->page_ranges[page] = scan_find(scanner->range_starts, 0, last_range, page * scan_PAGE_SIZE);
    scanner->uses_re = !sdt_words_within(sections[scan_ENTRIES], 0, INT32_MAX);
    return true;
}

SDT_API void sdt_scanner_expand_rows(sdt_scanner *scanner, uint16_t *moves) {
    scanner->moves = moves;
    for (uint32_t state = 0; state < scanner->state_count; state++) {
        int32_t run = scanner->run_bounds[state], stop = scanner->run_bounds[state + 1];
        for (uint32_t column = 0; column <= scanner->class_count; column++) {
            run += run + 1 < stop && (uint32_t)scanner->run_starts[run + 1] == column;
            *moves++ = (uint16_t)scanner->run_targets[run];
        }
    }
}

/* ---- Characters ---- */

static size_t scan_width(uint8_t lead) { return lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4; }

SDT_API uint32_t sdt_scanner_class(const sdt_scanner *scanner, const uint8_t *at, size_t *width) {
    size_t bytes = *width = scan_width(at[0]);
    uint32_t code = at[0] & (0x7Fu >> bytes);
    for (size_t i = 1; i < bytes; i++) code = code << 6 | (at[i] & 0x3Fu);
    uint32_t page = code / scan_PAGE_SIZE;
    bool is_paged = page < SDT_SCANNER_PAGES;
    uint32_t low = scanner->page_ranges[is_paged ? page : SDT_SCANNER_PAGES];
    uint32_t high = is_paged ? scanner->page_ranges[page + 1] : scanner->range_count - 1;
    return (uint32_t)scanner->range_classes[scan_find(scanner->range_starts, low, high, code)];
}

/* Gives the class of the character at *position, and moves past it. Never reads past the data, even in bad UTF-8. */
static inline uint32_t scan_read(const sdt_scanner *scanner, const scan_site *site, size_t *position) {
    const uint8_t *at = site->data + *position;
    size_t width = 1;
    uint32_t column = 0;
    if (*at < 0x80) column = (uint32_t)scanner->ascii_classes[*at];
    else if (scan_width(*at) <= site->length - *position) column = sdt_scanner_class(scanner, at, &width);
    *position += width;
    return column;
}

static uint32_t scan_class_at(const sdt_scanner *scanner, const scan_site *site, size_t position) {
    return scan_read(scanner, site, &position);
}

static size_t scan_step_back(const uint8_t *data, size_t position, int32_t characters) {
    while (characters > 0 && position > 0)
        if ((data[--position] & 0xC0) != 0x80) characters--;
    return position;
}

/* ---- The memo ----
 *
 * Backing up would make scanning quadratic, so the outcome of a DFA run from a state and an offset is remembered (Reps,
 * "Maximal-munch" tokenization in linear time, 1998). That is done only every scan_MEMO_STRIDE bytes, and only in text
 * that an earlier token has read already. The memo is a hash table with linear probing, at most half full. */

static struct sdt_scan_outcome *scan_slot(const sdt_scan *scan, int32_t state, uint64_t offset) {
    uint64_t hash = (offset + ((uint64_t)state << 40) + (uint64_t)state) * UINT64_C(0x9E3779B97F4A7C15);
    size_t mask = scan->memo_capacity - 1, index = (size_t)(hash ^ hash >> 32) & mask;
    for (;; index = (index + 1) & mask) {
        struct sdt_scan_outcome *slot = &scan->memo[index];
        if (slot->state == scan_DEAD || (slot->state == state && slot->offset == offset)) return slot;
    }
}

static void scan_forget(sdt_scan *scan) {
    free(scan->memo);
    scan->memo = NULL;
    scan->memo_count = scan->memo_capacity = 0;
}

static bool scan_is_ahead(const sdt_scan *scan, struct sdt_scan_outcome outcome) {
    return outcome.state != scan_DEAD && outcome.offset > scan->start;
}

/* Rehashes the outcomes that a later token can still use into a table with room for more. */
static bool scan_renew_memo(sdt_scan *scan) {
    struct sdt_scan_outcome *old = scan->memo;
    size_t old_capacity = scan->memo_capacity, kept = 0, capacity = scan_SMALL_MEMO;
    for (size_t i = 0; i < old_capacity; i++) kept += scan_is_ahead(scan, old[i]);
    while (capacity / 4 < kept) capacity *= 2;
    struct sdt_scan_outcome *memo = calloc(capacity, sizeof *memo);
    if (!memo) return false;
    scan->memo = memo;
    scan->memo_capacity = capacity;
    scan->memo_count = kept;
    for (size_t i = 0; i < old_capacity; i++)
        if (scan_is_ahead(scan, old[i])) *scan_slot(scan, old[i].state, old[i].offset) = old[i];
    free(old);
    return true;
}

static bool scan_extend_trail(sdt_scan *scan, int32_t state, uint64_t offset) {
    if (scan->trail_count == scan->trail_capacity) {
        size_t capacity = 2 * scan->trail_capacity + 16;
        if (capacity > SIZE_MAX / sizeof *scan->trail) return false;
        struct sdt_scan_outcome *trail = realloc(scan->trail, capacity * sizeof *trail);
        if (!trail) return false;
        scan->trail = trail;
        scan->trail_capacity = capacity;
    }
    struct sdt_scan_outcome outcome = {offset, scan_NO_MATCH, state};
    scan->trail[scan->trail_count++] = outcome;
    return true;
}

/* Memoises the trail: an entry before `reported_at`, where the last match was reported, leads to `end`, and a later
 * one to no match. Both offsets are absolute. */
static bool scan_remember_trail(sdt_scan *scan, int64_t end, uint64_t reported_at) {
    for (size_t i = 0; i < scan->trail_count; i++) {
        struct sdt_scan_outcome outcome = scan->trail[i];
        if (outcome.offset < reported_at) outcome.end = end;
        if (scan->memo_count >= scan->memo_capacity / 2 && !scan_renew_memo(scan)) return false;
        *scan_slot(scan, outcome.state, outcome.offset) = outcome;
        scan->memo_count++;
    }
    return true;
}

/* ---- The careful path ---- */

static inline int32_t scan_move(const sdt_scanner *scanner, int32_t state, uint32_t column) {
    if (scanner->moves) return scanner->moves[(size_t)state * (scanner->class_count + 1) + column];
    uint32_t first = (uint32_t)scanner->run_bounds[state], last = (uint32_t)scanner->run_bounds[state + 1] - 1;
    return scanner->run_targets[scan_find(scanner->run_starts, first, last, column)];
}

static bool scan_can_move(const sdt_scanner *scanner, int32_t state) {
    int32_t first = scanner->run_bounds[state];
    return scanner->run_bounds[state + 1] - first > 1 || scanner->run_targets[first] != scan_DEAD;
}

/* Runs a terminal's DFA from the site, and gives the end of the last match that it reports. A state's delay says how
 * many characters ago its match ended, which is how look-ahead works. */
static int64_t scan_run_dfa(sdt_scan *scan, const scan_site *site, int32_t state) {
    const sdt_scanner *scanner = scan->scanner;
    size_t position = site->position, reported_at = 0;
    size_t next_memo = position + scan_MEMO_STRIDE - (size_t)((site->base + position) % scan_MEMO_STRIDE);
    int64_t end = scan_NO_MATCH;
    scan->trail_count = 0;
    while (state != scan_DEAD) {
        if (position >= next_memo) {
            uint64_t offset = site->base + position;
            const struct sdt_scan_outcome *outcome = scan->memo ? scan_slot(scan, state, offset) : NULL;
            next_memo += scan_MEMO_STRIDE;
            if (outcome && outcome->state != scan_DEAD) {
                if (outcome->end == scan_NO_MATCH) break;
                end = (uint64_t)outcome->end > site->base ? outcome->end - (int64_t)site->base : 0;
                reported_at = position + 1;
                break;
            }
            if (offset < scan->read_before && !scan_extend_trail(scan, state, offset)) return scan_FAILED;
        }
        if (position == site->length) {
            if (!site->final && scan_can_move(scanner, state)) return scan_NEEDS_MORE;
            int32_t delay = scanner->delays[scan_move(scanner, state, scanner->class_count)];
            if (delay <= 0) break;
            end = (int64_t)scan_step_back(site->data, position, delay - 1);
            reported_at = position + 1;
            break;
        }
        state = scan_move(scanner, state, scan_read(scanner, site, &position));
        if (scanner->delays[state] != scan_NO_REPORT) {
            end = (int64_t)scan_step_back(site->data, position, scanner->delays[state]);
            reported_at = position;
        }
    }
    if (!scan_remember_trail(scan, (int64_t)site->base + end, site->base + reported_at)) return scan_FAILED;
    if (site->base + position > scan->reach) scan->reach = site->base + position;
    return end;
}

static int64_t scan_ask_re(sdt_scan *scan, const scan_site *site, uint32_t terminal) {
    if (!site->final) return scan_NEEDS_MORE;
    if (!scan->match_with_re) return scan_FAILED;
    int64_t end = scan->match_with_re(scan->host, terminal, site->base + site->position);
    if (end == -1) return scan_NO_MATCH;
    if (end < 0 || (uint64_t)end < site->base || (uint64_t)end - site->base > site->length) return scan_FAILED;
    return end - (int64_t)site->base;
}

static int64_t scan_match(sdt_scan *scan, const scan_site *site, uint32_t terminal) {
    int32_t entry = scan->scanner->entries[terminal];
    if (entry == scan_USES_RE) return scan_ask_re(scan, site, terminal);
    return scan_run_dfa(scan, site, scan_move(scan->scanner, entry, site->previous));
}

/* ---- The keyword rule: "if" does not match in "iffy" if a witness, a pattern terminal, matches further ---- */

static bool scan_may_split_word(const sdt_scanner *scanner, const scan_site *site, size_t end) {
    return (end == site->length || scanner->word_classes[scan_class_at(scanner, site, end)]) &&
           scanner->word_classes[scan_class_at(scanner, site, scan_step_back(site->data, end, 1))];
}

/* The end of the keyword's longest match before `stop`, or scan_NO_MATCH. */
static int64_t scan_shorter_match(const sdt_scanner *scanner, const scan_site *site, uint32_t keyword, size_t stop) {
    int64_t end = scan_NO_MATCH;
    int32_t state = scanner->entries[keyword];
    uint32_t column = site->previous;
    for (size_t position = site->position; state > scan_DEAD && position < stop;) {
        state = scan_move(scanner, state, column);
        if (scanner->delays[state] == 0) end = (int64_t)position;
        column = scan_read(scanner, site, &position);
    }
    return end;
}

static void scan_move_site(const sdt_scanner *scanner, scan_site *site, size_t position) {
    uint32_t first = scan_class_at(scanner, site, position);
    site->position = position;
    site->previous = scanner->class_count;
    if (position > 0) site->previous = scan_class_at(scanner, site, scan_step_back(site->data, position, 1));
    site->starters = scanner->starters + scanner->starter_bounds[first];
    site->starters_end = scanner->starters + scanner->starter_bounds[first + 1];
}

/* For a keyword's match up to `end`: scan_NO_MATCH if a word starts at the site and a witness matches further,
 * scan_NEEDS_MORE if more input could make that so, and else `end`. */
static int64_t scan_ask_witnesses(sdt_scan *scan, const scan_site *site, int64_t end) {
    const sdt_scanner *scanner = scan->scanner;
    int64_t verdict = end;
    if (site->position > 0 && scanner->word_classes[site->previous]) return end;
    for (const int32_t *starter = site->starters; starter < site->starters_end; starter++) {
        if (scanner->roles[*starter] != scan_WITNESS) continue;
        int64_t witness_end = scan_match(scan, site, (uint32_t)*starter);
        if (witness_end == scan_FAILED) return scan_FAILED;
        if (witness_end > end) return scan_NO_MATCH;
        if (witness_end == scan_NEEDS_MORE) verdict = scan_NEEDS_MORE;
    }
    return verdict;
}

/* Gives `end` if the keyword's match stands, or else the end of its longest shorter match that does. In a literal of
 * several words, such as "is not", the last word is tested as well. */
static int64_t scan_apply_keyword_rule(sdt_scan *scan, const scan_site *site, uint32_t keyword, int64_t end) {
    const sdt_scanner *scanner = scan->scanner;
    while (end > (int64_t)site->position && scan_may_split_word(scanner, site, (size_t)end)) {
        int64_t verdict = scan_ask_witnesses(scan, site, end);
        size_t last_word = (size_t)end - 1;
        while (last_word > site->position && site->data[last_word - 1] != ' ') last_word--;
        if (last_word > site->position && (verdict == end || verdict == scan_NEEDS_MORE)) {
            scan_site later = *site;
            scan_move_site(scanner, &later, last_word);
            int64_t second = scan_ask_witnesses(scan, &later, end);
            if (second != end) verdict = second;
        }
        if (verdict != scan_NO_MATCH) return verdict;
        end = scan_shorter_match(scanner, site, keyword, (size_t)end);
    }
    return end;
}

/* ---- All matches at a position ---- */

/* Matches are ordered by priority (tier), then by length, then by the tie-breaking rank. */
static bool scan_beats(const sdt_scanner *scanner, sdt_match match, sdt_match other) {
    int32_t tier = scanner->tiers[match.terminal], other_tier = scanner->tiers[other.terminal];
    if (tier != other_tier) return tier < other_tier;
    if (match.end != other.end) return match.end > other.end;
    return scanner->ranks[match.terminal] < scanner->ranks[other.terminal];
}

static void scan_insert(const sdt_scanner *scanner, sdt_match *ranked, int count, sdt_match match) {
    for (; count > 0 && scan_beats(scanner, match, ranked[count - 1]); count--) ranked[count] = ranked[count - 1];
    ranked[count] = match;
}

/* Starts on the token at `start`. The memo is dropped if the end of the input has changed in a way that voids it. */
static void scan_move_to(sdt_scan *scan, uint64_t start, uint64_t input_end, bool final) {
    if (input_end < scan->input_end || (scan->was_final && (input_end > scan->input_end || !final))) scan_forget(scan);
    scan->input_end = input_end;
    scan->was_final = final;
    if (start != scan->start) scan->read_before = scan->reach;
    scan->start = start;
}

static bool scan_is_candidate(const sdt_scanner *scanner, uint32_t mode, uint32_t terminal) {
    const int32_t *candidates = scanner->modes + (size_t)mode * scanner->mode_width;
    return candidates[terminal / scan_MODE_BITS] >> terminal % scan_MODE_BITS & 1;
}

SDT_API bool sdt_scanner_may_start(const sdt_scanner *scanner, uint32_t mode, uint32_t column) {
    for (int32_t i = scanner->starter_bounds[column]; i < scanner->starter_bounds[column + 1]; i++)
        if (scan_is_candidate(scanner, mode, (uint32_t)scanner->starters[i])) return true;
    return false;
}

SDT_API void sdt_scan_init(sdt_scan *scan, const sdt_scanner *scanner, sdt_match_with_re match_with_re, void *host) {
    scan->scanner = scanner;
    scan->match_with_re = match_with_re;
    scan->host = host;
    scan->memo = scan->trail = NULL;
    scan->memo_count = scan->memo_capacity = scan->trail_count = scan->trail_capacity = 0;
    scan->start = scan->reach = scan->read_before = scan->input_end = 0;
    scan->was_final = false;
}

SDT_API void sdt_scan_free(sdt_scan *scan) {
    if (!scan->memo && !scan->trail) return;
    scan_forget(scan);
    free(scan->trail);
    scan->trail = NULL;
    scan->trail_count = scan->trail_capacity = 0;
}

SDT_API int sdt_scan_matches(sdt_scan *scan, const uint8_t *data, size_t length, size_t position, uint64_t base,
                             bool final, uint32_t mode, sdt_match *ranked) {
    const sdt_scanner *scanner = scan->scanner;
    if (mode >= scanner->mode_count) return SDT_SCAN_FAILED;
    if (position >= length) return final ? 0 : SDT_SCAN_MORE;
    scan_move_to(scan, base + position, base + length, final);

    scan_site site = {data, length, position, base, final, scanner->class_count, NULL, NULL};
    scan_move_site(scanner, &site, position);

    int count = 0;
    for (const int32_t *starter = site.starters; starter < site.starters_end; starter++) {
        uint32_t terminal = (uint32_t)*starter;
        if (!scan_is_candidate(scanner, mode, terminal)) continue;
        int64_t end = scan_match(scan, &site, terminal);
        if (end > (int64_t)position && scanner->roles[terminal] == scan_KEYWORD)
            end = scan_apply_keyword_rule(scan, &site, terminal, end);
        if (end == scan_NEEDS_MORE) return SDT_SCAN_MORE;
        if (end == scan_FAILED) return SDT_SCAN_FAILED;
        if (end > (int64_t)position) {
            sdt_match match = {terminal, (size_t)end};
            scan_insert(scanner, ranked, count++, match);
        }
    }
    return count;
}
