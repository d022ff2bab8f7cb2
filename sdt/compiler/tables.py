"""A scheme as the flat tables that both runtimes read."""

from __future__ import annotations

from array import array
from collections.abc import Iterable
from itertools import accumulate

from sdt.compiler.action_table import PackedState, pack_actions
from sdt.compiler.bytecode import Lowered, lower
from sdt.compiler.case_tables import case_tables
from sdt.compiler.codegen import StringPool
from sdt.compiler.lexer import build_scanner
from sdt.compiler.streaming import committed_states
from sdt.parsers.lr.table import Table
from sdt.runtime import table_format
from sdt.runtime.functions import BUILTINS
from sdt.runtime.reader import BRACKETS
from sdt.runtime.scanner import Scanner
from sdt.runtime.table_format import Words, join_sections
from sdt.scheme.first_follow import follow_sets
from sdt.scheme.grammar import Grammar
from sdt.scheme.scheme import Scheme

# A host function reads it for the place of its fault.
_READING_SOURCE = {
    table_format.OP_SOURCE,
    table_format.OP_LINE,
    table_format.OP_COMMENTED_TRIVIA,
    table_format.OP_COMMENTS_WITHIN,
    table_format.OP_HOST,
}


def pack_tables(scheme: Scheme, table: Table | None, as_printed: bool = False) -> array[int]:
    """Without a `table` they serve any other parser, on the Python runtime. `as_printed` is for traces."""
    grammar, strings = scheme.grammar, StringPool()
    lowered = lower(scheme, strings, as_printed)
    states = pack_actions(grammar, table, lowered.rules) if table else []
    is_committed = committed_states(grammar, table, lowered.rules) if table else []
    always = _always_candidates(scheme)
    line_start, comments = _line_start_candidates(scheme), _mask(scheme.kept_comments)
    masks = [_every_terminal(scheme), line_start, comments, *(state.candidates | always for state in states)]
    modes = {mask: mode for mode, mask in enumerate(dict.fromkeys(masks))}
    scanner = build_scanner(grammar.terminals, list(modes), comments)
    offside = scheme.offside

    sections: list[Words] = [()] * table_format.SECTION_COUNT
    sections[table_format.SECTION_SETTINGS] = [
        table_format.FORMAT,
        grammar.symbol_count,
        _flags(scheme, lowered, any(is_committed[state.first] for state in states[1:])),
        strings.number(scheme.separator),
        *((offside.newline, offside.indent, offside.dedent) if offside else (table_format.NONE,) * 3),
        modes[line_start],
        modes[comments],
    ]
    sections[table_format.SECTION_TERMINALS] = _terminals(scheme, lowered, Scanner(scanner).contested, strings)
    sections[table_format.SECTION_RULES], sections[table_format.SECTION_CODE] = _rules(lowered)
    sections[table_format.SECTION_PREAMBLE] = lowered.preamble
    sections[table_format.SECTION_HOSTS] = [strings.number(function.name) for function in scheme.functions]
    sections[table_format.SECTION_SCANNER] = scanner
    sections[table_format.SECTION_STATES] = [
        word
        for state in states
        for word in (modes[state.candidates | always], is_committed[state.first], state.terminal)
    ]
    sections[table_format.SECTION_CELLS] = _cells(states)
    called = {
        BUILTINS[a] for rule in lowered.rules for op, a, _, _ in rule.code if op == table_format.OP_CALL and table
    }
    sections[table_format.SECTION_CASES] = case_tables("upper" in called, "lower" in called)
    sections[table_format.SECTION_STRING_BOUNDS], sections[table_format.SECTION_STRING_BYTES] = strings.sections()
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
        table_format.FLAG_PRESERVES: scheme.preserves,
        table_format.FLAG_KEEPS_LINE_ENDS: scheme.keeps_line_ends,
        table_format.FLAG_BLANK_SEPARATOR: scheme.separator.isspace(),
        table_format.FLAG_READS_SOURCE: scheme.preserves
        or bool(operations & _READING_SOURCE)
        or (table_format.OP_TOKEN, table_format.NONE) in code,
        table_format.FLAG_COUNTS_LINES: table_format.OP_LINE in operations,
        table_format.FLAG_STREAMS: streams,
        table_format.FLAG_EDITS_LINES: lowered.edits_lines,
        table_format.FLAG_CALLS_XML: (table_format.OP_CALL, BUILTINS.index("xml")) in code,
    }
    return sum(flag for flag, is_set in flags.items() if is_set)


def _terminals(scheme: Scheme, lowered: Lowered, contested: Words, strings: StringPool) -> list[int]:
    """Merged states may reduce on a token that does not fit. Where that would show, the token is checked first."""
    offside, brackets = scheme.offside, _balanced_brackets(scheme.grammar)
    words: list[int] = []
    for number, terminal in enumerate(scheme.grammar.terminals):
        roles = {
            table_format.ROLE_WRITTEN: number in lowered.written_terminals,
            table_format.ROLE_IGNORED: terminal.ignored,
            table_format.ROLE_COMMENT: number in scheme.kept_comments,
            table_format.ROLE_NEWLINE: offside and number == offside.newline,
            table_format.ROLE_OPENER: offside and number in offside.openers,
            table_format.ROLE_CLOSER: offside and number in offside.closers,
            table_format.ROLE_CHECKED: contested[number] or scheme.functions,
            table_format.ROLE_BRACKET: terminal.literal in brackets,
        }
        literal = table_format.NONE if terminal.literal is None else strings.number(terminal.literal)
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
        first = len(code) // table_format.INSTRUCTION_WORDS
        rules += rule.left, rule.length, rule.kept, rule.fresh_count, first, len(rule.code)
        code += (word for instruction in rule.code for word in instruction)
    return rules, code


def _cells(states: list[PackedState]) -> array[int]:
    cells = array("i")
    for state in states:
        cells += state.cells
    return cells
