"""Packing: the products of the other passes as the flat tables that `runtime/table_format.py` describes."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import NamedTuple

from sdt.compiler.action_table import PackedState
from sdt.compiler.bytecode import Bytecode
from sdt.compiler.case_tables import case_tables
from sdt.compiler.lexer import build_scanner
from sdt.compiler.lexer.charsets import is_white_space
from sdt.compiler.named_values import ValueKey, keys_of
from sdt.compiler.pools import StringPool
from sdt.runtime import table_format
from sdt.runtime.functions import BUILTINS
from sdt.runtime.reader import BRACKETS
from sdt.runtime.scanner import Scanner
from sdt.runtime.table_format import Words, join_sections
from sdt.scheme.first_follow import follow_sets
from sdt.scheme.grammar import Grammar
from sdt.scheme.lowering import walk
from sdt.scheme.scheme import Scheme
from sdt.scheme.template import SourceComments

# The instructions that need the input.
_READING_SOURCE = {
    table_format.OP_SOURCE,
    table_format.OP_LINE,
    table_format.OP_COMMENTED_TRIVIA,
    table_format.OP_COMMENTS_WITHIN,
    table_format.OP_COMMENTS,
}


class ModalScanner(NamedTuple):
    """The scanner's tables. A mode is a set of terminals that it may be asked to choose from."""

    words: Words
    line_start_mode: int
    comment_mode: int
    state_modes: list[int]  # for each LR state


def build_modal_scanner(scheme: Scheme, states: Sequence[PackedState]) -> ModalScanner:
    always, comments = _always_candidates(scheme), _mask(_noted_comments(scheme))
    masks = [_every_terminal(scheme), _line_start_candidates(scheme), comments]
    masks += (state.candidates | always for state in states)
    modes = {mask: mode for mode, mask in enumerate(dict.fromkeys(masks))}
    _, line_start_mode, comment_mode, *state_modes = map(modes.__getitem__, masks)
    words = build_scanner(scheme.grammar.terminals, list(modes), comments)
    return ModalScanner(words, line_start_mode, comment_mode, state_modes)


def pack_tables(
    scheme: Scheme, bytecode: Bytecode, scanner: ModalScanner, states: Sequence[PackedState], makes_tree: bool = False
) -> array[int]:
    """Without `states`, the tables serve a parser other than `lr`, on the Python runtime."""
    grammar, pools, strings = scheme.grammar, bytecode.pools, bytecode.pools.strings
    offside = scheme.offside

    sections: list[Words] = [()] * table_format.SECTION_COUNT
    sections[table_format.SECTION_SETTINGS] = [
        table_format.FORMAT,
        grammar.symbol_count,
        _flags(scheme, bytecode, not makes_tree and any(state.is_committed for state in states[1:])),
        strings.number(scheme.separator),
        *((offside.newline, offside.indent, offside.dedent) if offside else (table_format.NONE,) * 3),
        scanner.line_start_mode,
        scanner.comment_mode,
        scheme.width,
    ]
    sections[table_format.SECTION_TERMINALS] = _terminals(scheme, bytecode, Scanner(scanner.words).conflicting, strings)
    sections[table_format.SECTION_RULES], sections[table_format.SECTION_CODE] = _rules(bytecode)
    sections[table_format.SECTION_PREAMBLE] = _flat(bytecode.preamble)
    sections[table_format.SECTION_HOSTS] = [strings.number(function.name) for function in scheme.functions]
    sections[table_format.SECTION_SCANNER] = scanner.words
    sections[table_format.SECTION_STATES] = [
        word
        for mode, state in zip(scanner.state_modes, states, strict=True)
        for word in (mode, state.is_committed, state.terminal)
    ]
    sections[table_format.SECTION_CELLS] = _cells(states)
    called = {
        BUILTINS[a] for rule in bytecode.rules for op, a, _, _ in rule.code if op == table_format.OP_CALL and states
    }
    sections[table_format.SECTION_CASES] = case_tables("upper" in called, "lower" in called)
    sections[table_format.SECTION_MARKERS] = _flat(pools.markers)
    sections[table_format.SECTION_SYMBOL_TABLES] = _flat(
        (strings.number(each.name), bool(each.scopes)) for each in scheme.tables
    )
    sections[table_format.SECTION_SITES] = _flat(pools.sites)
    sections[table_format.SECTION_PATTERNS] = (
        build_scanner(pools.patterns, pools.pattern_modes) if pools.patterns else ()
    )
    sections[table_format.SECTION_LISTS] = _lists(scheme, strings)
    sections[table_format.SECTION_NODES] = [
        table_format.NONE if each.is_helper else strings.number(each.rule_name)
        for each in (grammar.nonterminals if makes_tree else ())
    ]
    sections[table_format.SECTION_STRING_BOUNDS], sections[table_format.SECTION_STRING_BYTES] = strings.sections()
    return join_sections(sections)


def _flat(records: Iterable[Iterable[int]]) -> list[int]:
    return [word for record in records for word in record]


def _lists(scheme: Scheme, strings: StringPool) -> list[int]:
    depths = {key: depth for depth, key in enumerate(reversed(keys_of(scheme, scheme.grammar.start)), 1)}
    return _flat((strings.number(name), depths.get(ValueKey(name, "list"), 0)) for name in scheme.gathered)


def _noted_comments(scheme: Scheme) -> set[int]:
    """The terminals with ROLE_COMMENT. Those that `comments` has no use for stay on the scanner's fast path."""
    templates = scheme.lowered if "comments" in scheme.called else ()
    if not any(isinstance(node, SourceComments) for template in templates for node in walk(template)):
        return set(scheme.kept_comments)
    ignored = ((number, each.pattern) for number, each in enumerate(scheme.grammar.terminals) if each.ignored)
    return {number for number, pattern in ignored if pattern and not is_white_space(pattern)}.union(
        scheme.kept_comments
    )


def _mask(terminals: Iterable[int]) -> int:
    return sum(1 << terminal for terminal in set(terminals))


def _every_terminal(scheme: Scheme) -> int:
    return (1 << len(scheme.grammar.terminals)) - 1


def _always_candidates(scheme: Scheme) -> int:
    ignored = _mask(number for number, terminal in enumerate(scheme.grammar.terminals) if terminal.ignored)
    return ignored | (1 << scheme.offside.newline if scheme.offside else 0)


def _line_start_candidates(scheme: Scheme) -> int:
    """The terminals that can start a line in any state. The parser's own candidates depend on the line's indents."""
    if not (offside := scheme.offside):
        return _every_terminal(scheme)
    follow = follow_sets(scheme.grammar)
    return _always_candidates(scheme) | follow[offside.newline] | follow[offside.indent] | follow[offside.dedent]


def _flags(scheme: Scheme, bytecode: Bytecode, streams: bool) -> int:
    code = {(op, a) for rule in bytecode.rules for op, a, _, _ in rule.code}
    operations = {op for op, _ in code}
    flags = {
        table_format.FLAG_PRESERVES: scheme.preserves,
        table_format.FLAG_KEEPS_LINE_ENDS: scheme.keeps_line_ends,
        table_format.FLAG_BLANK_SEPARATOR: scheme.separator.isspace(),
        table_format.FLAG_READS_SOURCE: scheme.preserves
        or bytecode.marks_tokens
        or bool(operations & _READING_SOURCE)
        or (table_format.OP_TOKEN, table_format.NONE) in code,
        table_format.FLAG_COUNTS_LINES: table_format.OP_LINE in operations,
        table_format.FLAG_STREAMS: streams and table_format.OP_LATER not in operations,
        table_format.FLAG_EDITS_LINES: bytecode.edits_lines,
        table_format.FLAG_READS_TWICE: table_format.OP_LATER in operations,
        table_format.FLAG_READS_COMMENTS: table_format.OP_COMMENTS in operations,
        table_format.FLAG_MARKS_TOKENS: bytecode.marks_tokens,
    }
    return sum(flag for flag, is_set in flags.items() if is_set)


def _terminals(scheme: Scheme, bytecode: Bytecode, conflicting: Words, strings: StringPool) -> list[int]:
    """The section of the terminals.

    An IELR state may reduce on a token that is then rejected. ROLE_CHECKED prevents that where it would matter: the
    scanner might have another token to offer, or the reduction might call a host function. The C runtime takes back the
    faults of such reductions, but cannot tell which those are where tokens have no text, as under `%indent`.
    """
    offside, brackets, comments = scheme.offside, _balanced_brackets(scheme.grammar), _noted_comments(scheme)
    words: list[int] = []
    for number, terminal in enumerate(scheme.grammar.terminals):
        roles = {
            table_format.ROLE_WRITTEN: number in bytecode.written_terminals,
            table_format.ROLE_IGNORED: terminal.ignored,
            table_format.ROLE_COMMENT: number in comments,
            table_format.ROLE_KEPT: number in scheme.kept_comments,
            table_format.ROLE_NEWLINE: offside and number == offside.newline,
            table_format.ROLE_OPENER: offside and number in offside.openers,
            table_format.ROLE_CLOSER: offside and number in offside.closers,
            table_format.ROLE_CHECKED: conflicting[number] or scheme.functions or (offside and bytecode.pools.sites),
            table_format.ROLE_BRACKET: terminal.literal in brackets,
        }
        literal = table_format.NONE if terminal.literal is None else strings.number(terminal.literal)
        words += sum(role for role, has_it in roles.items() if has_it), strings.number(terminal.name), literal
    return words


def _balanced_brackets(grammar: Grammar) -> set[str]:
    """The pairs of brackets that every production balances, so that an open one is on the parser's stack."""
    balanced: set[str] = set()
    for pair in BRACKETS.items():
        texts = enumerate(terminal.literal for terminal in grammar.terminals)
        steps = {number: 1 if text == pair[0] else -1 for number, text in texts if text in pair}
        rights = ([steps[symbol] for symbol in each.right if symbol in steps] for each in grammar.productions)
        if all(not sum(right) and min(accumulate(right)) >= 0 for right in rights if right):
            balanced.update(pair)
    return balanced


def _rules(bytecode: Bytecode) -> tuple[list[int], list[int]]:
    rules: list[int] = []
    code: list[int] = []
    for rule in bytecode.rules:
        first = len(code) // table_format.INSTRUCTION_WORDS
        rules += rule.left, rule.length, rule.kept, rule.fresh_count, first, len(rule.code)
        code += _flat(rule.code)
    return rules, code


def _cells(states: Sequence[PackedState]) -> array[int]:
    cells = array("i")
    for state in states:
        cells += state.cells
    return cells
