"""A scheme as the flat tables that both runtimes read."""

from __future__ import annotations

from array import array
from collections.abc import Iterable
from itertools import accumulate

from sdt.compiling.actions import PackedState, pack_actions
from sdt.compiling.cases import case_tables
from sdt.compiling.lowering import Lowered, lower
from sdt.compiling.streaming import firm_states
from sdt.compiling.strings import StringPool
from sdt.lexing import build_scanner
from sdt.parsers.lr.table import Table
from sdt.runtime import layout
from sdt.runtime.functions import BUILTINS
from sdt.runtime.input.reader import BRACKETS
from sdt.runtime.scanning.scanner import Scanner
from sdt.runtime.sections import Words, join_sections
from sdt.scheme.derivable import follow_sets
from sdt.scheme.grammar import Grammar
from sdt.scheme.scheme import Scheme

# A host function reads it for the place of its fault.
_READING_SOURCE = {layout.OP_SOURCE, layout.OP_LINE, layout.OP_COMMENTED_GAP, layout.OP_COMMENTS_WITHIN, layout.OP_HOST}


def pack_tables(scheme: Scheme, table: Table | None, as_printed: bool = False) -> array[int]:
    """Without a `table` they serve any other parser, on the Python runtime. `as_printed` is for traces."""
    grammar, strings = scheme.grammar, StringPool()
    lowered = lower(scheme, strings, as_printed)
    states = pack_actions(grammar, table, lowered.rules) if table else []
    is_firm = firm_states(grammar, table, lowered.rules) if table else []
    always = _always_candidates(scheme)
    line_start, comments = _line_start_candidates(scheme), _mask(scheme.kept_comments)
    masks = [_every_terminal(scheme), line_start, comments, *(state.candidates | always for state in states)]
    modes = {mask: mode for mode, mask in enumerate(dict.fromkeys(masks))}
    scanner = build_scanner(grammar.terminals, list(modes), comments)
    offside = scheme.offside

    sections: list[Words] = [()] * layout.SECTION_COUNT
    sections[layout.SECTION_SETTINGS] = [
        layout.FORMAT,
        grammar.symbol_count,
        _flags(scheme, lowered, any(is_firm[state.first] for state in states[1:])),
        strings.number(scheme.separator),
        *((offside.newline, offside.indent, offside.dedent) if offside else (layout.NONE,) * 3),
        modes[line_start],
        modes[comments],
    ]
    sections[layout.SECTION_TERMINALS] = _terminals(scheme, lowered, Scanner(scanner).contested, strings)
    sections[layout.SECTION_RULES], sections[layout.SECTION_CODE] = _rules(lowered)
    sections[layout.SECTION_PREAMBLE] = lowered.preamble
    sections[layout.SECTION_HOSTS] = [strings.number(function.name) for function in scheme.functions]
    sections[layout.SECTION_SCANNER] = scanner
    sections[layout.SECTION_STATES] = [
        word for state in states for word in (modes[state.candidates | always], is_firm[state.first], state.terminal)
    ]
    sections[layout.SECTION_CELLS] = _cells(states)
    called = {BUILTINS[a] for rule in lowered.rules for op, a, _, _ in rule.code if op == layout.OP_CALL and table}
    sections[layout.SECTION_CASES] = case_tables("upper" in called, "lower" in called)
    sections[layout.SECTION_STRING_BOUNDS], sections[layout.SECTION_STRING_BYTES] = strings.sections()
    return join_sections(sections)


def _mask(terminals: Iterable[int]) -> int:
    return sum(1 << terminal for terminal in set(terminals))


def _every_terminal(scheme: Scheme) -> int:
    return (1 << len(scheme.grammar.terminals)) - 1


def _always_candidates(scheme: Scheme) -> int:
    ignored = _mask(number for number, terminal in enumerate(scheme.grammar.terminals) if terminal.ignored)
    return ignored | (1 << scheme.offside.newline if scheme.offside else 0)


def _line_start_candidates(scheme: Scheme) -> int:
    """What can follow a NEWLINE in any state; the parser's own answer depends on the indentation."""
    if not (offside := scheme.offside):
        return _every_terminal(scheme)
    follow = follow_sets(scheme.grammar)
    return _always_candidates(scheme) | follow[offside.newline] | follow[offside.indent] | follow[offside.dedent]


def _flags(scheme: Scheme, lowered: Lowered, streams: bool) -> int:
    code = {(op, a) for rule in lowered.rules for op, a, _, _ in rule.code}
    operations = {op for op, _ in code}
    flags = {
        layout.FLAG_PRESERVES: scheme.preserves,
        layout.FLAG_KEEPS_LINE_ENDS: scheme.keeps_line_ends,
        layout.FLAG_BLANK_SEPARATOR: scheme.separator.isspace(),
        layout.FLAG_READS_SOURCE: scheme.preserves
        or bool(operations & _READING_SOURCE)
        or (layout.OP_TOKEN, layout.NONE) in code,
        layout.FLAG_COUNTS_LINES: layout.OP_LINE in operations,
        layout.FLAG_STREAMS: streams,
        layout.FLAG_EDITS_LINES: lowered.edits_lines,
        layout.FLAG_CALLS_XML: (layout.OP_CALL, BUILTINS.index("xml")) in code,
    }
    return sum(flag for flag, is_set in flags.items() if is_set)


def _terminals(scheme: Scheme, lowered: Lowered, contested: Words, strings: StringPool) -> list[int]:
    """Merged states may reduce on a token that does not fit. Where that would show, the token is checked first."""
    offside, brackets = scheme.offside, _balanced_brackets(scheme.grammar)
    words: list[int] = []
    for number, terminal in enumerate(scheme.grammar.terminals):
        roles = {
            layout.ROLE_WRITTEN: number in lowered.written_terminals,
            layout.ROLE_IGNORED: terminal.ignored,
            layout.ROLE_COMMENT: number in scheme.kept_comments,
            layout.ROLE_NEWLINE: offside and number == offside.newline,
            layout.ROLE_OPENER: offside and number in offside.openers,
            layout.ROLE_CLOSER: offside and number in offside.closers,
            layout.ROLE_CHECKED: contested[number] or scheme.functions,
            layout.ROLE_BRACKET: terminal.literal in brackets,
        }
        literal = layout.NONE if terminal.literal is None else strings.number(terminal.literal)
        words += sum(role for role, has_it in roles.items() if has_it), strings.number(terminal.name), literal
    return words


def _balanced_brackets(grammar: Grammar) -> set[str]:
    balanced: set[str] = set()
    for pair in BRACKETS.items():
        texts = enumerate(terminal.literal for terminal in grammar.terminals)
        steps = {number: 1 if text == pair[0] else -1 for number, text in texts if text in pair}
        rights = ([steps[symbol] for symbol in each.right if symbol in steps] for each in grammar.productions)
        if all(not sum(right) and min(accumulate(right)) >= 0 for right in rights if right):
            balanced.update(pair)
    return balanced


def _rules(lowered: Lowered) -> tuple[list[int], list[int]]:
    rules: list[int] = []
    code: list[int] = []
    for rule in lowered.rules:
        first = len(code) // layout.INSTRUCTION_WORDS
        rules += rule.left, rule.length, rule.kept, rule.fresh_count, first, len(rule.code)
        code += (word for instruction in rule.code for word in instruction)
    return rules, code


def _cells(states: list[PackedState]) -> array[int]:
    cells = array("i")
    for state in states:
        cells += state.cells
    return cells
