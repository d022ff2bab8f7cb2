"""The format of compiled tables. `native/c/table_format.h` has the same constants, and a test holds them equal.

The flat form of all tables: 32-bit words, in sections that may hold sections in turn.

A run of sections is their count, the length of each, then their words. `sections.c` reads the same form.
"""

from __future__ import annotations

from array import array
from collections.abc import Sequence
from itertools import accumulate, pairwise

FORMAT = 1

# The sections, in order.
SECTION_SETTINGS = 0
SECTION_STRING_BOUNDS = 1  # string n is bytes[bounds[n] : bounds[n + 1]]
SECTION_STRING_BYTES = 2  # UTF-8, a byte in each word
SECTION_TERMINALS = 3  # for each: roles, name, literal text or NONE
SECTION_RULES = 4  # for each production: left, length, kept, fresh numbers, first instruction, instruction count
SECTION_CODE = 5  # for each instruction: operation, three operands
SECTION_PREAMBLE = 6  # the strings with which every output starts; NONE is glue
SECTION_HOSTS = 7  # the names of the host functions
SECTION_SCANNER = 8
SECTION_STATES = 9  # for each LR state: scanner mode, whether it is firm, the terminal that enters it or NONE
SECTION_CELLS = 10  # for each LR state, a cell for each symbol
SECTION_CASES = 11  # Unicode's case rules, for the C runtime's `upper` and `lower`
SECTION_COUNT = 12

TERMINAL_WORDS = 3
RULE_WORDS = 6
INSTRUCTION_WORDS = 4
STATE_WORDS = 3
NONE = -1

SETTING_FORMAT = 0
SETTING_SYMBOL_COUNT = 1
SETTING_FLAGS = 2
SETTING_SEPARATOR = 3
SETTING_NEWLINE = 4  # the three terminals of the off-side rule, or NONE
SETTING_INDENT = 5
SETTING_DEDENT = 6
SETTING_LINE_START_MODE = 7  # the scanner mode that finds what follows a NEWLINE
SETTING_COMMENT_MODE = 8  # the scanner mode of the comments that `%preserve` keeps
SETTING_COUNT = 9

FLAG_PRESERVES = 1
FLAG_KEEPS_LINE_ENDS = 2
FLAG_BLANK_SEPARATOR = 4
FLAG_READS_SOURCE = 8  # reductions copy from the input, so it is kept until they are done
FLAG_COUNTS_LINES = 16
FLAG_STREAMS = 32
FLAG_EDITS_LINES = 64  # the buffer holds cues
FLAG_CALLS_XML = 128  # the input of each symbol that is not firm is kept, for the place of a failure

ROLE_WRITTEN = 1  # its text goes to the buffer when it is shifted
ROLE_IGNORED = 2
ROLE_COMMENT = 4
ROLE_NEWLINE = 8
ROLE_OPENER = 16  # of the off-side rule
ROLE_CLOSER = 32
ROLE_CHECKED = 64  # no reduction is made on it until it is known to fit
ROLE_BRACKET = 128  # one of a pair that every production balances, so an open one is on the stack; for messages

# A cell is `operand << CELL_BITS | kind`.
CELL_BITS = 3
CELL_ERROR = 0
CELL_GO = 1  # shift or go to the state
CELL_GO_REDUCE = 2  # the same, into a state that could only reduce by the production: do so at once
CELL_REDUCE = 3
CELL_ACCEPT = 4

# A reduction leaves the spans of its first `kept` children in place, and replaces the others with what its code writes.
# `low, high` is a run of children. Under `%preserve` a span starts with its gap, the ignored text before it.
OP_TEXT = 0  # string
OP_TOKEN = 1  # string or NONE, child: a terminal that was not written when it was shifted
OP_SPANS = 2  # low, high: their spans, without the first gap
OP_SOURCE = 3  # low, high
OP_LINE = 4  # child
OP_NUMBER = 5  # slot
OP_STRETCH = 6  # low, high: the input that the symbols after this map to; at first it is the whole rule's
OP_GLUE = 7
OP_BEGIN = 8  # a GLUE_ value: opens a run of output, closed by one of the next four
OP_END = 9  # whether glue follows the run, if it is not empty
OP_INDENT = 10  # string
OP_CALL = 11  # built-in, two constants; for `xml` the first is the child at which a failure is reported
OP_HOST = 12  # host function, count of runs, the child at which a failure is reported
OP_LEAD = 13  # the rule's own gap
OP_TRIVIA = 14  # scope, low, high: their gap, if a token of children[scope:low] stands before it
OP_COMMENTED_TRIVIA = 15  # the same, if it holds a kept comment
OP_COMMENTS_WITHIN = 16  # low, high: each gap between their tokens that holds a kept comment
OP_CUE = 17  # a kind without text; for CUE_NEWLINE also low, high, of which one must have a token
OP_REMOVE_LINES = 18  # low, high, whether a statement: closes two runs; if the second is empty, removes the lines
OP_COUNT = 19

# Whether glue goes before a run that is not empty.
GLUE_NEVER = 0
GLUE_ALWAYS = 1
GLUE_WITHIN = 2  # if the enclosing run has output before it

# The cues that `driving/lines.py` follows. These have no text:
CUE_OPENER = 0  # after an opening bracket
CUE_CLOSER = 1
CUE_BARE_ARGUMENT = 2  # starts a function's argument whose brackets the template has dropped
CUE_LINE_END = 3  # after a literal whose last line end starts a logical line
CUE_NEWLINE = 4  # after a NEWLINE, or what a template writes for it; no bracket is open
# These hold their text:
CUE_FIRST_TRIVIA = 5  # the ignored text before the first token
CUE_TRIVIA = 6  # a gap from within brackets that has a kept comment and a line end
CUE_MOVED_TRIVIA = 7  # a gap from within brackets that has a kept comment, in front of the template that dropped it
CUE_COMMENT = 8  # a kept comment that is to be hoisted
CUE_REMOVAL = 9  # what follows removed lines in their last NEWLINE: blank lines, comments and the next margin
CUE_INDENTED_REMOVAL = 10  # the same, if the first of those lines has a margin
CUE_LINE_BREAK = 11  # the NEWLINE of a statement that is removed from the end of a line

SLICE_END = 2147483647

# Under `%preserve`, a line end unlike the file's first is copied as one of these bytes, which UTF-8 never uses.
ODD_LF = 252
ODD_CRLF = 253
ODD_CR = 254

MOST_ENDINGS = 16  # how many shorter runs of final line ends are tried
TAB_WIDTH = 8
CONTEXT = 4096  # bytes of input kept before the reader, for messages
REWIND = 1024  # bytes before an error in which other cuts are tried


Words = Sequence[int]


class DamagedTablesError(ValueError):
    """The words are not tables that this version wrote."""


def join_sections(sections: Sequence[Words]) -> array[int]:
    words = array("i", [len(sections), *map(len, sections)])
    for section in sections:
        words.extend(section)
    return words


def split_sections(words: Words, count: int | None = None) -> list[Words]:
    """The sections of `words`, which must be `count` if that is given."""
    require(len(words) > 0 and 0 <= words[0] < len(words) and count in (None, words[0]))
    lengths = words[1 : words[0] + 1]
    bounds = list(accumulate(lengths, initial=words[0] + 1))
    require(min(lengths, default=0) >= 0 and bounds[-1] == len(words))
    return [words[start:stop] for start, stop in pairwise(bounds)]


def require(condition: bool) -> None:
    if not condition:
        raise DamagedTablesError


def require_within(words: Words, lowest: int, stop: int) -> None:
    require(not len(words) or (lowest <= min(words) and max(words) < stop))
