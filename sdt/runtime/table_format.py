"""The format of compiled tables. `native/c/table_format.h` has the same constants, and a test holds them equal.

Tables are a flat array of 32-bit words, divided into sections: first the count of sections, then the length of each,
then their words. A section may be divided again in the same way.
"""

from __future__ import annotations

from array import array
from collections.abc import Sequence
from itertools import accumulate, pairwise

Words = Sequence[int]

FORMAT = 3  # the version of this format

# The sections, in order.
SECTION_SETTINGS = 0
SECTION_STRING_BOUNDS = 1  # string n is bytes[bounds[n] : bounds[n + 1]]
SECTION_STRING_BYTES = 2  # UTF-8, a byte in each word
SECTION_TERMINALS = 3  # for each terminal: ROLE_ bits, name, literal text or NONE
SECTION_RULES = 4  # for each production: left, length, kept, fresh_count (see `Rule`), code start, code length
SECTION_CODE = 5  # for each instruction: operation, three operands
SECTION_PREAMBLE = 6  # the instructions with which every output starts: OP_TEXT, OP_GLUE and OP_LAYOUT
SECTION_HOSTS = 7  # the names of the functions that the host program supplies
SECTION_SCANNER = 8  # see `scanner_tables`
SECTION_STATES = 9  # for each LR state: scanner mode, whether it is committed, the terminal that enters it or NONE
SECTION_CELLS = 10  # for each LR state, a cell for each symbol
SECTION_CASES = 11  # Unicode's case rules, for the C runtime's `upper` and `lower`
SECTION_MARKERS = 12  # for each layout marker: a LAYOUT_ kind, and two strings
SECTION_SYMBOL_TABLES = 13  # for each `%table`: its name, and whether it has scopes
SECTION_SITES = 14  # for each call that can fail: see `Site`
SECTION_PATTERNS = 15  # a second scanner, for the cases of `match` and `replace`; empty if none needs it
SECTION_LISTS = 16  # for each name of `%gather`: that name, and the depth of the start symbol's list of it, or 0
SECTION_NODES = 17  # empty, unless the tables make a tree: for each nonterminal, its nodes' name, or NONE for a helper
SECTION_COUNT = 18

# The sizes of records. Within them a text is the number of a string.
TERMINAL_WORDS = 3
RULE_WORDS = 6
INSTRUCTION_WORDS = 4
STATE_WORDS = 3
MARKER_WORDS = 3
SYMBOL_TABLE_WORDS = 2
SITE_WORDS = 7
LIST_WORDS = 2
NONE = -1

# The words of SECTION_SETTINGS. A scanner mode is a set of candidate terminals.
SETTING_FORMAT = 0
SETTING_SYMBOL_COUNT = 1
SETTING_FLAGS = 2
SETTING_SEPARATOR = 3  # the string of `%join`
SETTING_NEWLINE = 4  # the three terminals of the off-side rule, or NONE
SETTING_INDENT = 5
SETTING_DEDENT = 6
SETTING_LINE_START_MODE = 7  # the scanner mode that finds what follows a NEWLINE
SETTING_COMMENT_MODE = 8  # the scanner mode of the terminals with ROLE_COMMENT
SETTING_WIDTH = 9  # of `%width`
SETTING_COUNT = 10

FLAG_PRESERVES = 1  # `%preserve`
FLAG_KEEPS_LINE_ENDS = 2  # `%newline keep`
FLAG_BLANK_SEPARATOR = 4  # the separator is white space, and is left out next to other white space
FLAG_READS_SOURCE = 8  # reductions copy from the input, so it is kept until they are done
FLAG_COUNTS_LINES = 16  # some template uses `line`
FLAG_STREAMS = 32  # committed output may be written before the input ends
FLAG_EDITS_LINES = 64  # the buffer holds cues
FLAG_READS_TWICE = 128  # some template calls `later`
FLAG_READS_COMMENTS = 256  # some template calls `comments`
FLAG_MARKS_TOKENS = 512  # a copied token may have a line end within it, which `nest` must leave alone

# The roles of a terminal.
ROLE_WRITTEN = 1  # its text goes to the buffer when it is shifted
ROLE_IGNORED = 2
ROLE_COMMENT = 4  # the reader notes its tokens: `%preserve` keeps them, or `comments` may ask for them
ROLE_NEWLINE = 8  # the NEWLINE of the off-side rule
ROLE_OPENER = 16  # a bracket that suspends the off-side rule
ROLE_CLOSER = 32
ROLE_CHECKED = 64  # the C parser reduces on it only once it is known to be shifted afterwards
ROLE_BRACKET = 128  # one of a pair that every production balances, so an open one is on the stack; for messages
ROLE_KEPT = 256  # a comment that `%preserve` keeps

# A cell of the LR table is `operand << CELL_BITS | kind`.
CELL_BITS = 3
CELL_ERROR = 0
CELL_GO = 1  # shift, or goto; the operand is the state
CELL_GO_REDUCE = 2  # shift or goto, and at once reduce; the operand is the production
CELL_REDUCE = 3  # the operand is the production
CELL_ACCEPT = 4

# The operations, each with its operands. A reduction leaves the spans of its first `kept` children in place, and
# replaces the others with what its code writes. `low, high` means children[low:high]. Under `%preserve` a span starts
# with its trivia, the ignored text before its first token. The order matters: `Interpreter.execute` tests ranges.
OP_TEXT = 0  # string: write a literal
OP_TOKEN = 1  # string or NONE, child: write a terminal that was not written at its shift; NONE copies it from the input
OP_SPANS = 2  # low, high: write their spans, without the leading trivia
OP_SOURCE = 3  # low, high: copy their input text
OP_LINE = 4  # child: write its line number
OP_NUMBER = 5  # slot: write one of the reduction's fresh numbers
OP_STRETCH = 6  # low, high: make their input the origin of later output symbols; at first it is the whole rule's
OP_GLUE = 7  # no separator here
OP_BEGIN = 8  # a GLUE_ value: open a run, which is the output up to the operation that closes it
OP_END = 9  # whether glue follows the run, if it is not empty: close a run
OP_INDENT = 10  # string: close a run, and prefix each of its lines
OP_CALL = 11  # built-in, two constants: close a run, the argument; `xml`'s constant is a site
OP_HOST = 12  # host function, count, site: close that many runs, the arguments
OP_LEAD = 13  # write the trivia before the rule's first token, unless a kept child has that token
OP_TRIVIA = 14  # scope, low, high: write their leading trivia, if children[scope:low] have a token
OP_COMMENTED_TRIVIA = 15  # the same, but only trivia that hold a kept comment
OP_COMMENTS_WITHIN = 16  # low, high, whether held back: write those trivia within them that hold a kept comment
OP_CUE = 17  # a kind without text, low, high: write the cue; CUE_NEWLINE only if the children have a token
OP_REMOVE_LINES = 18  # low, high, whether a statement: close two runs; if the inner is empty, remove their input lines
OP_LAYOUT = 19  # marker: write it
OP_END_LAYOUT = 20  # marker: close a run, and write the marker; but drop a run of only its opening marker
# Named translations are values on a stack of their own. A depth counts from its top, where it is 1.
OP_NAMED = 21  # depth: write that value
OP_DEFINE = 22  # close a run, and push it as a value
OP_DROP_VALUES = 23  # count, spared: remove that many values from under the top `spared`
OP_GATHER = 24  # number, depth: note that value for a later OP_GATHERED of this reduction
OP_GATHERED = 25  # number: write the values that were noted under it
OP_SET = 26  # table, site, whether it is `add`: close two runs, the key and the value
OP_NEXT = 27  # table: write its counter, and advance it
OP_END_SCOPE = 28  # table: undo what has been done to it since the first child began
OP_ERROR = 29  # site: close a run, the message
OP_LENGTH = 30  # close a run, and write its count of characters
OP_COMMENTS = 31  # low, high: write their comments
OP_MATCHED = 32  # write the text that a case of the innermost OP_REPLACE has matched
OP_LIST = 33  # depth: if the run keeps its by-products, write that value as a text of a list, with END_OF_TEXT after it
# These own a block: as many of the following instructions as their last operand says. A block closes all its runs.
# A default may start with OP_COMMENTS_WITHINs that are held back: those act only if an entry is found in its place.
OP_GET = 34  # table, site, block or NONE: close a run, the key; the block is the default
OP_LATER = 35  # the same
OP_MATCH = 36  # site, 0, block: close a run, the subject; the block holds its cases
OP_REPLACE = 37  # mode of the patterns, 0, block: the same
OP_CASE = 38  # a CASE_ kind, its operand, block: stands only in those two; the block is the arm

# The kinds of case, each with its operand.
CASE_LITERAL = 0  # string
CASE_TEMPLATE = 1  # how many instructions at the start of the block write the text to compare, and are not the arm
CASE_PATTERN = 2  # in OP_MATCH a mode of the patterns, in OP_REPLACE a terminal of them
CASE_NULLABLE_PATTERN = 3  # the same, for a pattern of OP_MATCH that also fits the empty text
CASE_DEFAULT = 4

# The kinds of layout marker, on which `driver/layout.py` acts. The first two are always markers 0 and 1.
LAYOUT_TOKEN = 0  # starts a copied token that has a line end within it
LAYOUT_TOKEN_END = 1
LAYOUT_GROUP = 2
LAYOUT_GROUP_END = 3
LAYOUT_NEST = 4  # its first string is the prefix
LAYOUT_NEST_END = 5
LAYOUT_SOFT = 6  # its strings are what it writes when flat, and when broken
LAYOUT_COUNT = 7
MOST_MARKERS = 16384  # the C runtime's buffer has 14 bits for a marker's number
DEEPEST_BLOCK = 512  # both interpreters recur over blocks

# Whether glue goes before a run that is not empty.
GLUE_NEVER = 0
GLUE_ALWAYS = 1
GLUE_WITHIN = 2  # if the enclosing run has output before it

# The kinds of cue: markers in the buffer, on which `driver/line_editing.py` acts. These have no text:
CUE_OPENER = 0  # after an opening bracket
CUE_CLOSER = 1
CUE_BARE_ARGUMENT = 2  # starts a function's argument whose brackets the template has dropped
CUE_LINE_END = 3  # after a literal whose last line end starts a logical line
CUE_NEWLINE = 4  # after a NEWLINE, or what a template writes for it; no bracket is open
# These hold their text:
CUE_FIRST_TRIVIA = 5  # the ignored text before the first token
CUE_TRIVIA = 6  # trivia from within brackets, with a kept comment and a line end
CUE_MOVED_TRIVIA = 7  # trivia from within brackets, with a kept comment, put before the template that dropped them
CUE_COMMENT = 8  # a kept comment that is to be hoisted
CUE_REMOVAL = 9  # what follows removed lines in their last NEWLINE: blank lines, comments and the next margin
CUE_INDENTED_REMOVAL = 10  # the same, if the first of those lines has a margin
CUE_LINE_BREAK = 11  # the NEWLINE of a statement that is removed from the end of a line

SLICE_END = 2147483647  # stands for the stop that a call of `slice` omits

# Under `%preserve`, an odd line end (one unlike the input's first) is copied as one of these bytes, which UTF-8
# never uses.
ODD_LF = 252
ODD_CRLF = 253
ODD_CR = 254

# A run's by-products are lists of texts. Each text, and each list, is ended by a byte that UTF-8 never uses.
END_OF_TEXT = 245
END_OF_LIST = 255

# A tree is a record for each node, in postorder, of unsigned 32-bit words: the node's symbol; a token's start, or the
# index of the first record of a rule's subtree; and the end of the last token so far that has text.
NODE_WORDS = 3

MOST_ENDINGS = 16  # how many shorter runs of final line ends are tried, if the grammar refuses the input's own
TAB_WIDTH = 8
CONTEXT = 4096  # bytes of input kept before the reader, for messages
EXCERPT_BYTES = 600  # bytes on each side of a place that a message gets: more than it has room for
REWIND = 1024  # bytes before an error that are scanned again, in search of a shadowed terminal


class DamagedTablesError(ValueError):
    """The words are not tables that this version wrote."""


def join_sections(sections: Sequence[Words]) -> array[int]:
    words = array("i", [len(sections), *map(len, sections)])
    for section in sections:
        words.extend(section)
    return words


def split_sections(words: Words, count: int | None = None) -> list[Words]:
    """The sections of `words`. If `count` is given, there must be that many."""
    require(len(words) > 0 and 0 <= words[0] < len(words) and count in (None, words[0]))
    lengths = words[1 : words[0] + 1]
    bounds = list(accumulate(lengths, initial=words[0] + 1))
    require(min(lengths, default=0) >= 0 and bounds[-1] == len(words))
    return [words[start:stop] for start, stop in pairwise(bounds)]


def block_length(op: int, last_operand: int) -> int:
    return max(last_operand, 0) if op >= OP_GET else 0


def require(condition: bool) -> None:
    if not condition:
        raise DamagedTablesError


def require_within(words: Words, lowest: int, stop: int) -> None:
    require(not len(words) or (lowest <= min(words) and max(words) < stop))
