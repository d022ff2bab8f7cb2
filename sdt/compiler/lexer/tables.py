"""Packs the automata and the fast path into the scanner's tables, whose format `runtime/scanner_tables.py` gives."""

from __future__ import annotations

from array import array
from collections.abc import Sequence
from itertools import accumulate

from sdt.compiler.lexer.automata import Automata
from sdt.compiler.lexer.product_dfa import build_fast_path
from sdt.compiler.lexer.token_conflicts import conflicting_terminals
from sdt.runtime.protocol import members
from sdt.runtime.scanner_tables import DEAD, MODE_BITS, USES_RE, ScannerTables, mode_width
from sdt.runtime.table_format import join_sections
from sdt.scheme.grammar import Terminal


def build_scanner(terminals: Sequence[Terminal], modes: Sequence[int], unskippable: int = 0) -> array[int]:
    """The words of a `Scanner`.

    Each mode is a mask of candidate terminals, the ignored ones included. `unskippable` is a mask of ignored terminals
    whose tokens the fast path must report, and not SKIP.
    """
    return pack_scanner(Automata(terminals), modes, unskippable)


def pack_scanner(automata: Automata, modes: Sequence[int], unskippable: int) -> array[int]:
    alphabet, terminals = automata.alphabet, range(len(automata.terminals))
    runs = [automata.runs(state) for state in range(len(automata.owners))]
    entries = automata.entries | dict.fromkeys(automata.fallbacks, USES_RE)
    starters = [list(members(mask)) for mask in automata.starters]
    fast_path = build_fast_path(automata, modes, unskippable)
    conflicting = conflicting_terminals(automata)
    tables = ScannerTables(
        range_starts=alphabet.range_starts,
        range_classes=alphabet.range_classes,
        word_classes=[automata.word_classes >> column & 1 for column in range(alphabet.class_count)],
        run_bounds=list(accumulate(map(len, runs), initial=0)),
        run_starts=[start for row in runs for start, _ in row],
        run_targets=[target for row in runs for _, target in row],
        delays=automata.delays,
        entries=[entries.get(terminal, DEAD) for terminal in terminals],
        roles=automata.roles,
        tiers=automata.tiers,
        ranks=automata.ranks,
        starter_bounds=list(accumulate(map(len, starters), initial=0)),
        starters=[terminal for of_class in starters for terminal in of_class],
        modes=[word for mode in modes for word in _mode_words(mode, len(terminals))],
        starts=fast_path.starts,
        fast=fast_path.fast,
        looks_behind=fast_path.looks_behind,
        conflicting=[int(terminal in conflicting) for terminal in terminals],
        patterns=join_sections([_pattern_for_re(automata, terminal) for terminal in terminals]),
    )
    return join_sections(tables)


def _mode_words(mode: int, terminal_count: int) -> list[int]:
    return [(mode >> index * MODE_BITS) % (1 << MODE_BITS) for index in range(mode_width(terminal_count))]


def _pattern_for_re(automata: Automata, terminal: int) -> list[int]:
    pattern = automata.terminals[terminal].pattern
    return list(map(ord, pattern)) if pattern is not None and terminal in automata.fallbacks else []
