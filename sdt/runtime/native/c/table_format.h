/* The format of compiled tables. runtime/table_format.py explains the constants, and limits.py those that bound
 * the output. A test holds the Python and the C equal. */
#ifndef SDT_TABLE_FORMAT_H
#define SDT_TABLE_FORMAT_H

#include "support.h"

enum { SDT_FORMAT = 3 };
enum {
    SDT_SECTION_SETTINGS = 0, SDT_SECTION_STRING_BOUNDS = 1, SDT_SECTION_STRING_BYTES = 2, SDT_SECTION_TERMINALS = 3,
    SDT_SECTION_RULES = 4, SDT_SECTION_CODE = 5, SDT_SECTION_PREAMBLE = 6, SDT_SECTION_HOSTS = 7,
    SDT_SECTION_SCANNER = 8, SDT_SECTION_STATES = 9, SDT_SECTION_CELLS = 10, SDT_SECTION_CASES = 11,
    SDT_SECTION_MARKERS = 12, SDT_SECTION_SYMBOL_TABLES = 13, SDT_SECTION_SITES = 14, SDT_SECTION_PATTERNS = 15,
    SDT_SECTION_LISTS = 16, SDT_SECTION_NODES = 17, SDT_SECTION_COUNT = 18
};
enum { SDT_TERMINAL_WORDS = 3, SDT_RULE_WORDS = 6, SDT_INSTRUCTION_WORDS = 4, SDT_STATE_WORDS = 3, SDT_NONE = -1 };
enum { SDT_MARKER_WORDS = 3, SDT_SYMBOL_TABLE_WORDS = 2, SDT_SITE_WORDS = 7, SDT_LIST_WORDS = 2 };
enum {
    SDT_SETTING_FORMAT = 0, SDT_SETTING_SYMBOL_COUNT = 1, SDT_SETTING_FLAGS = 2, SDT_SETTING_SEPARATOR = 3,
    SDT_SETTING_NEWLINE = 4, SDT_SETTING_INDENT = 5, SDT_SETTING_DEDENT = 6, SDT_SETTING_LINE_START_MODE = 7,
    SDT_SETTING_COMMENT_MODE = 8, SDT_SETTING_WIDTH = 9, SDT_SETTING_COUNT = 10
};
enum {
    SDT_FLAG_PRESERVES = 1, SDT_FLAG_KEEPS_LINE_ENDS = 2, SDT_FLAG_BLANK_SEPARATOR = 4, SDT_FLAG_READS_SOURCE = 8,
    SDT_FLAG_COUNTS_LINES = 16, SDT_FLAG_STREAMS = 32, SDT_FLAG_EDITS_LINES = 64, SDT_FLAG_READS_TWICE = 128,
    SDT_FLAG_READS_COMMENTS = 256, SDT_FLAG_MARKS_TOKENS = 512
};
enum {
    SDT_ROLE_WRITTEN = 1, SDT_ROLE_IGNORED = 2, SDT_ROLE_COMMENT = 4, SDT_ROLE_NEWLINE = 8, SDT_ROLE_OPENER = 16,
    SDT_ROLE_CLOSER = 32, SDT_ROLE_CHECKED = 64, SDT_ROLE_BRACKET = 128, SDT_ROLE_KEPT = 256
};
enum {
    SDT_CELL_BITS = 3, SDT_CELL_ERROR = 0, SDT_CELL_GO = 1, SDT_CELL_GO_REDUCE = 2, SDT_CELL_REDUCE = 3,
    SDT_CELL_ACCEPT = 4
};
enum {
    SDT_OP_TEXT = 0, SDT_OP_TOKEN = 1, SDT_OP_SPANS = 2, SDT_OP_SOURCE = 3, SDT_OP_LINE = 4, SDT_OP_NUMBER = 5,
    SDT_OP_STRETCH = 6, SDT_OP_GLUE = 7, SDT_OP_BEGIN = 8, SDT_OP_END = 9, SDT_OP_INDENT = 10, SDT_OP_CALL = 11,
    SDT_OP_HOST = 12, SDT_OP_LEAD = 13, SDT_OP_TRIVIA = 14, SDT_OP_COMMENTED_TRIVIA = 15, SDT_OP_COMMENTS_WITHIN = 16,
    SDT_OP_CUE = 17, SDT_OP_REMOVE_LINES = 18, SDT_OP_LAYOUT = 19, SDT_OP_END_LAYOUT = 20, SDT_OP_NAMED = 21,
    SDT_OP_DEFINE = 22, SDT_OP_DROP_VALUES = 23, SDT_OP_GATHER = 24, SDT_OP_GATHERED = 25, SDT_OP_SET = 26,
    SDT_OP_NEXT = 27, SDT_OP_END_SCOPE = 28, SDT_OP_ERROR = 29, SDT_OP_LENGTH = 30, SDT_OP_COMMENTS = 31,
    SDT_OP_MATCHED = 32, SDT_OP_LIST = 33, SDT_OP_GET = 34, SDT_OP_LATER = 35, SDT_OP_MATCH = 36, SDT_OP_REPLACE = 37,
    SDT_OP_CASE = 38
};
enum {
    SDT_CASE_LITERAL = 0, SDT_CASE_TEMPLATE = 1, SDT_CASE_PATTERN = 2, SDT_CASE_NULLABLE_PATTERN = 3,
    SDT_CASE_DEFAULT = 4
};
enum {
    SDT_LAYOUT_TOKEN = 0, SDT_LAYOUT_TOKEN_END = 1, SDT_LAYOUT_GROUP = 2, SDT_LAYOUT_GROUP_END = 3, SDT_LAYOUT_NEST = 4,
    SDT_LAYOUT_NEST_END = 5, SDT_LAYOUT_SOFT = 6, SDT_LAYOUT_COUNT = 7
};
enum { SDT_MOST_MARKERS = 16384, SDT_DEEPEST_BLOCK = 512 };
enum { SDT_GLUE_NEVER = 0, SDT_GLUE_ALWAYS = 1, SDT_GLUE_WITHIN = 2 };
enum {
    SDT_CUE_OPENER = 0, SDT_CUE_CLOSER = 1, SDT_CUE_BARE_ARGUMENT = 2, SDT_CUE_LINE_END = 3, SDT_CUE_NEWLINE = 4,
    SDT_CUE_FIRST_TRIVIA = 5, SDT_CUE_TRIVIA = 6, SDT_CUE_MOVED_TRIVIA = 7, SDT_CUE_COMMENT = 8, SDT_CUE_REMOVAL = 9,
    SDT_CUE_INDENTED_REMOVAL = 10, SDT_CUE_LINE_BREAK = 11
};
enum { SDT_SLICE_END = 2147483647 };
enum { SDT_ODD_LF = 252, SDT_ODD_CRLF = 253, SDT_ODD_CR = 254 };
enum { SDT_END_OF_TEXT = 245, SDT_END_OF_LIST = 255, SDT_NODE_WORDS = 3 };
enum {
    SDT_OUTPUT_ALLOWANCE = 67108864, SDT_OUTPUT_FACTOR = 1000, SDT_MARKERS_PER_BYTE = 1000, SDT_MOST_ENDINGS = 16,
    SDT_TAB_WIDTH = 8, SDT_CONTEXT = 4096, SDT_EXCERPT_BYTES = 600, SDT_REWIND = 1024
};

/* The built-in functions, in the order of runtime/functions.py. */
typedef enum {
    SDT_UPPER, SDT_LOWER, SDT_TRIM, SDT_SLICE, SDT_REPLACE, SDT_INDENT, SDT_UNESCAPE, SDT_QUOTE, SDT_XML,
    SDT_BUILTIN_COUNT
} sdt_builtin;

/* Borrowed words: whoever opens tables keeps them alive. */
typedef struct {
    const int32_t *at;
    size_t count;
} sdt_words;

/* Tables are made of sections: their count, the length of each, then their words. A section may hold sections in turn.
 * Fills sections[0..count); false unless `words` holds exactly that many. */
static inline bool sdt_words_split(sdt_words words, sdt_words *sections, size_t count) {
    size_t used = count + 1;
    if (words.count < used || words.at[0] != (int64_t)count) return false;
    for (size_t i = 0; i < count; i++) {
        int32_t length = words.at[i + 1];
        if (length < 0 || (size_t)length > words.count - used) return false;
        sections[i].at = words.at + used;
        sections[i].count = (size_t)length;
        used += (size_t)length;
    }
    return used == words.count;
}

/* Whether lowest <= word < stop for every word. */
static inline bool sdt_words_within(sdt_words words, int64_t lowest, int64_t stop) {
    for (size_t i = 0; i < words.count; i++)
        if (words.at[i] < lowest || words.at[i] >= stop) return false;
    return true;
}

#endif
