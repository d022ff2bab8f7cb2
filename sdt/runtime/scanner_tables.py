"""The scanner's table format, and the checks that make it safe to follow. `native/c/scanner.c` reads the same form.

Characters fall into classes that no terminal tells apart, and a DFA has a column for each class. One more column,
numbered `class_count`, stands for the edge of the input: its end when reading on, and its start when looking back.

Each terminal has a DFA of its own; their states share one numbering. A state reports a match if its delay is not
NO_REPORT: the match ended that many characters ago, which is how look-ahead works. The last report counts.

A mode is a set of candidate terminals; mode 0 has them all. For each mode, `fast` holds a product of their DFAs.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

from sdt.runtime.table_format import Words, require, require_within, split_sections

CODE_POINTS = 0x110000
MODE_BITS = 16  # bits of a mode's mask in each word
_LOOK_BEHIND_WORDS = 3  # in a record of `looks_behind`

DEAD = 0  # the state from which nothing matches
USES_RE = -1  # the entry of a terminal that has no DFA
NO_REPORT = -1
MAX_DELAY = 8

# Roles in the keyword rule, by which a keyword does not match the start of a longer word that a witness matches:
# "if" is passed over in "iffy", provided that the spec has a terminal such as NAME.
PLAIN = 0
KEYWORD = 1  # a literal, or a terminal made of literals, that may end in a word character
WITNESS = 2  # a pattern terminal that the grammar uses, so not an ignored one

# Cells of the fast path, besides states.
CAREFUL = -1  # hand the whole token, from its start, to the careful path
SKIP = -2  # only in a start state: drop this character and start again
TOKEN = -3  # and below: the token ends before this character, and its terminal is TOKEN - cell


class ScannerTables(NamedTuple):
    """The sections, in order. Item n of a list with `bounds` is the stretch from bounds[n] to bounds[n + 1]."""

    range_starts: Words  # the first code point of each range of characters; ascending, from 0
    range_classes: Words  # the class of each range
    word_classes: Words  # for each class, whether it holds word characters; exact only if there is a KEYWORD

    run_bounds: Words  # for each state, its row, run-length encoded
    run_starts: Words  # the first column of each run
    run_targets: Words
    delays: Words  # for each state

    entries: Words  # for each terminal, a state whose move on the previous character is the state to start in
    roles: Words  # for each terminal, its role in the keyword rule
    tiers: Words  # for each terminal, its place by priority, best first
    ranks: Words  # for each terminal, its place by priority and by the rules for matches of equal length

    starter_bounds: Words  # for each class, the terminals that can start with it
    starters: Words

    modes: Words  # for each mode, its mask of terminals in `mode_width` words
    starts: Words  # for each mode, its start state in `fast`
    fast: Words  # for each state, a cell for each class
    # For CAREFUL cells of start states that depend on the previous character: the state, the class, and the row of
    # `fast` in which that character's class gives the cell. Only the C runtime uses these.
    looks_behind: Words
    conflicting: Words  # for each terminal, whether it is in a token conflict: another can match at the same place
    patterns: Words  # a section for each terminal: the code points of its pattern if it USES_RE


def mode_width(terminal_count: int) -> int:
    """The words in a mode's mask."""
    return terminal_count // MODE_BITS + 1


def read_tables(words: Words) -> ScannerTables:
    tables = ScannerTables(*split_sections(words, len(ScannerTables._fields)))
    _check_classes(tables)
    _check_states(tables)
    _check_terminals(tables)
    _check_fast_path(tables)
    return tables


def _check_classes(tables: ScannerTables) -> None:
    require(len(tables.range_starts) == len(tables.range_classes))
    _require_ascending(tables.range_starts, CODE_POINTS)
    require_within(tables.range_classes, 0, len(tables.word_classes))


def _check_states(tables: ScannerTables) -> None:
    require(len(tables.delays) > DEAD and len(tables.run_starts) == len(tables.run_targets))
    require_within(tables.delays, NO_REPORT, MAX_DELAY + 1)
    require_within(tables.run_targets, 0, len(tables.delays))
    _require_bounds(tables.run_bounds, len(tables.delays), len(tables.run_starts))
    for start, stop in pairwise(tables.run_bounds):
        _require_ascending(tables.run_starts[start:stop], len(tables.word_classes) + 1)


def _check_terminals(tables: ScannerTables) -> None:
    count = len(tables.entries)
    require(count == len(tables.roles) == len(tables.tiers) == len(tables.ranks) == len(tables.conflicting))
    require_within(tables.entries, USES_RE, len(tables.delays))
    require_within(tables.starters, 0, count)
    _require_bounds(tables.starter_bounds, len(tables.word_classes), len(tables.starters))
    require(all(stop - start <= count for start, stop in pairwise(tables.starter_bounds)))


def _check_fast_path(tables: ScannerTables) -> None:
    terminal_count, class_count = len(tables.entries), len(tables.word_classes)
    state_count, rest = divmod(len(tables.fast), class_count)
    require(rest == 0 and len(tables.modes) == len(tables.starts) * mode_width(terminal_count))
    require_within(tables.modes, 0, 1 << MODE_BITS)
    require_within(tables.starts, 0, state_count)
    require_within([*set(tables.fast)], TOKEN - terminal_count + 1, state_count)
    require(len(tables.looks_behind) % _LOOK_BEHIND_WORDS == 0)
    for index, bound in enumerate((state_count, class_count, state_count)):
        require_within(tables.looks_behind[index::_LOOK_BEHIND_WORDS], 0, bound)
    for start in set(tables.starts):  # an empty token would stall the caller
        require(min(tables.fast[start * class_count : (start + 1) * class_count]) > TOKEN)


def _require_ascending(words: Words, stop: int) -> None:
    require(len(words) > 0 and words[0] == 0 and words[-1] < stop)
    require(len(words) == 1 or all(before < after for before, after in pairwise(words)))


def _require_bounds(bounds: Words, item_count: int, total: int) -> None:
    require(len(bounds) == item_count + 1 and bounds[0] == 0 and bounds[-1] == total)
    require(all(start <= stop for start, stop in pairwise(bounds)))
