"""Compiled tables, checked and unpacked for the Python runtime. `table_format` defines their form."""

from __future__ import annotations

from array import array
from collections.abc import Iterator
from functools import cached_property
from itertools import chain, pairwise
from struct import iter_unpack
from typing import NamedTuple

from sdt.runtime import table_format
from sdt.runtime.collector import collector_paused
from sdt.runtime.functions import BUILTINS
from sdt.runtime.scanner import Scanner
from sdt.runtime.table_format import DamagedTablesError, Words, require, require_within, split_sections

# (op, a, b, c): an OP_ constant and three operands, whose meanings `table_format` lists for each operation.
# A plain tuple, since the interpreter's loop unpacks those fastest.
Instruction = tuple[int, int, int, int]

_CELLS_PER_PIECE = 64  # a table is checked in pieces, most of which repeat

CONSTANT_OPS = (table_format.OP_TEXT, table_format.OP_GLUE, table_format.OP_LAYOUT)
_RUNS_OPENED = {
    table_format.OP_BEGIN: 1,
    table_format.OP_END: -1, table_format.OP_INDENT: -1, table_format.OP_CALL: -1, table_format.OP_END_LAYOUT: -1,
    table_format.OP_DEFINE: -1, table_format.OP_ERROR: -1, table_format.OP_LENGTH: -1, table_format.OP_GET: -1,
    table_format.OP_LATER: -1, table_format.OP_MATCH: -1, table_format.OP_REPLACE: -1,
    table_format.OP_REMOVE_LINES: -2, table_format.OP_SET: -2,
}  # fmt: skip


class Rule(NamedTuple):
    """A production with its compiled template."""

    left: int  # the symbol on the left side
    length: int  # of the right side
    kept: int  # how many leading children have spans that stay in place
    fresh_count: int  # how many fresh numbers (`@name` in a template) one reduction uses
    code: tuple[Instruction, ...]  # writes what replaces the spans of the other children


class LrState(NamedTuple):
    mode: int  # the scanner's mode: the index of the set of terminals to look for in this state
    is_committed: bool  # no later reduction can move or drop the output up to here
    terminal: int  # the one whose shift enters this state, or NONE
    cells: Words  # the action or goto for each symbol; a view, since a large table is slow to copy


class Site(NamedTuple):
    """A call that can fail."""

    low: int  # an error of the input is placed at children[low:high]
    high: int
    advice: bytes  # a help line for it; in the tables a string or NONE
    file: int  # the call's own place, for an error of the spec; `file` is an index into the spec's sources
    line: int
    column: int
    width: int


class Tables:
    """Immutable. The constructor raises DamagedTablesError unless the words are safe to run."""

    def __init__(self, words: Words) -> None:
        self.words = words
        sections = split_sections(words, table_format.SECTION_COUNT)
        self.strings = _read_strings(
            sections[table_format.SECTION_STRING_BOUNDS], sections[table_format.SECTION_STRING_BYTES]
        )
        self.scanner = Scanner(sections[table_format.SECTION_SCANNER])
        self.hosts = [self._string(name).decode() for name in sections[table_format.SECTION_HOSTS]]
        self._read_context(sections)
        self._read_terminals(sections[table_format.SECTION_TERMINALS])
        self._read_settings(sections[table_format.SECTION_SETTINGS])
        self.rules = self._read_rules(sections[table_format.SECTION_RULES], sections[table_format.SECTION_CODE])
        self.node_names = _node_names(sections, self.strings)
        require(len(self.node_names) in (0, self.symbol_count - len(self.roles)))
        self.preamble = _instructions(sections[table_format.SECTION_PREAMBLE])
        require(all(op in CONSTANT_OPS for op, _, _, _ in self.preamble))
        self._check_block(self.preamble, Rule(0, 0, 0, 0, ()))
        self.states = self._read_states(sections[table_format.SECTION_STATES], sections[table_format.SECTION_CELLS])
        self._terminals_by_action: dict[int, dict[int, int]] = {}

    @cached_property
    def bytes_that_start_no_comment(self) -> bytes:
        """The bytes with which no noted comment begins, so that most NEWLINEs need no search for one."""
        scanner = self.scanner
        columns = {
            column
            for column, starters in enumerate(scanner.starters)
            if any(self.comment_candidates >> terminal & 1 for terminal in starters)
        }
        in_ascii = (byte for byte, column in enumerate(scanner.ascii_classes) if column not in columns)
        return bytes([*in_ascii, *range(0x80, 0xC0 if columns else 0x100)])

    @cached_property
    def rows(self) -> list[Words]:
        """For each LR state, its cells."""
        return [state.cells for state in self.states]

    @cached_property
    def unpacked_rows(self) -> list[Words]:
        """A copy of `rows` that is quicker to index."""
        return [tuple(cells) for cells in self.rows]

    @cached_property
    def state_candidates(self) -> list[int]:
        """For each LR state, the mask of the terminals to look for."""
        return [self.scanner.modes[state.mode] for state in self.states]

    @cached_property
    def is_plain(self) -> list[bool]:
        """For each terminal, whether taking it involves nothing but the parser."""
        return [not roles & ~(table_format.ROLE_WRITTEN | table_format.ROLE_CHECKED) for roles in self.roles]

    @cached_property
    def marked_terminals(self) -> int:
        """The mask of the terminals that change more in a reader than its parse: brackets, INDENT and DEDENT."""
        brackets = table_format.ROLE_OPENER | table_format.ROLE_CLOSER | table_format.ROLE_BRACKET
        offside = (self.indent, self.dedent)
        return sum(1 << number for number, roles in enumerate(self.roles) if roles & brackets or number in offside)

    def terminals_by_action(self, state: int) -> dict[int, int]:
        """For each action of an LR state, the mask of the terminals whose actions do the same to the stack."""
        if state not in self._terminals_by_action:
            masks: dict[int, int] = {}
            for terminal, cell in enumerate(self.states[state].cells[: len(self.roles)]):
                if cell:
                    masks[cell] = masks.get(cell, 0) | 1 << terminal
            masks[table_format.CELL_ERROR] = ~sum(masks.values())
            effects = {cell: self._effect_of(cell) for cell in masks}
            joined = dict.fromkeys(effects.values(), 0)
            for cell, effect in effects.items():
                joined[effect] |= masks[cell]
            self._terminals_by_action[state] = {cell: joined[effect] for cell, effect in effects.items()}
        return self._terminals_by_action[state]

    def _effect_of(self, cell: int) -> tuple[int, ...]:
        """Reductions by different productions are alike if they replace as many symbols with the same one."""
        operand, kind = divmod(cell, 1 << table_format.CELL_BITS)
        if kind in (table_format.CELL_REDUCE, table_format.CELL_GO_REDUCE):
            return kind, self.rules[operand].left, self.rules[operand].length
        return kind, operand

    def _string(self, number: int) -> bytes:
        require(0 <= number < len(self.strings))
        return self.strings[number]

    def _read_context(self, sections: list[Words]) -> None:
        markers = _split_records(sections[table_format.SECTION_MARKERS], table_format.MARKER_WORDS)
        self.markers = [(kind, self._string(first), self._string(second)) for kind, first, second in markers]
        require_within([kind for kind, _, _ in self.markers], 0, table_format.LAYOUT_COUNT)
        declared = _split_records(sections[table_format.SECTION_SYMBOL_TABLES], table_format.SYMBOL_TABLE_WORDS)
        # For each `%table`, its name and whether it has scopes.
        self.symbol_tables = [(self._string(name).decode(), bool(has_scopes)) for name, has_scopes in declared]
        sites = _split_records(sections[table_format.SECTION_SITES], table_format.SITE_WORDS)
        self.sites = [
            Site(low, high, b"" if advice == table_format.NONE else self._string(advice), *place)
            for low, high, advice, *place in sites
        ]
        patterns = sections[table_format.SECTION_PATTERNS]
        self.patterns = Scanner(patterns) if len(patterns) else None
        lists = _split_records(sections[table_format.SECTION_LISTS], table_format.LIST_WORDS)
        self.lists = [(self._string(name), depth) for name, depth in lists]

    def _read_terminals(self, words: Words) -> None:
        terminals = list(_split_records(words, table_format.TERMINAL_WORDS))
        require(len(terminals) == len(self.scanner.conflicting) > 0)
        self.roles = [roles for roles, _, _ in terminals]
        self.names = [self._string(name).decode() for _, name, _ in terminals]
        self.literals = [None if text == table_format.NONE else self._string(text).decode() for _, _, text in terminals]
        # The scanner looks for these terminals whatever the parser expects.
        everywhere = table_format.ROLE_IGNORED | table_format.ROLE_NEWLINE
        self.always_candidates = sum(1 << number for number, roles in enumerate(self.roles) if roles & everywhere)

    def _read_settings(self, settings: Words) -> None:
        require(
            len(settings) == table_format.SETTING_COUNT and settings[table_format.SETTING_FORMAT] == table_format.FORMAT
        )
        self.symbol_count = settings[table_format.SETTING_SYMBOL_COUNT]
        require(self.symbol_count > len(self.roles))
        self.separator = self._string(settings[table_format.SETTING_SEPARATOR])
        flags = settings[table_format.SETTING_FLAGS]
        self.preserves = bool(flags & table_format.FLAG_PRESERVES)
        self.keeps_line_ends = bool(flags & table_format.FLAG_KEEPS_LINE_ENDS)
        self.has_blank_separator = bool(flags & table_format.FLAG_BLANK_SEPARATOR)
        self.reads_source = bool(flags & table_format.FLAG_READS_SOURCE)
        self.counts_lines = bool(flags & table_format.FLAG_COUNTS_LINES)
        self.streams = bool(flags & table_format.FLAG_STREAMS)
        self.edits_lines = bool(flags & table_format.FLAG_EDITS_LINES)
        self.reads_twice = bool(flags & table_format.FLAG_READS_TWICE)
        self.reads_comments = bool(flags & table_format.FLAG_READS_COMMENTS)
        self.marks_tokens = bool(flags & table_format.FLAG_MARKS_TOKENS)
        require(len(self.markers) > table_format.LAYOUT_TOKEN_END or not self.marks_tokens)
        self.width = settings[table_format.SETTING_WIDTH]
        require(self.width >= 0)
        offside = settings[table_format.SETTING_NEWLINE : table_format.SETTING_DEDENT + 1]
        has_offside = any(roles & table_format.ROLE_NEWLINE for roles in self.roles)
        require_within(offside, 1 if has_offside else table_format.NONE, len(self.roles))
        self.newline, self.indent, self.dedent = offside
        modes = settings[table_format.SETTING_LINE_START_MODE : table_format.SETTING_COMMENT_MODE + 1]
        require_within(modes, 0, len(self.scanner.modes))
        self.line_start_candidates, self.comment_candidates = (self.scanner.modes[mode] for mode in modes)

    def _read_rules(self, words: Words, code: Words) -> list[Rule]:
        instructions = _instructions(code)
        rules = []
        for left, length, kept, fresh_count, first, count in _split_records(words, table_format.RULE_WORDS):
            require(len(self.roles) <= left < self.symbol_count and 0 <= kept <= length and fresh_count >= 0)
            require(0 <= first <= first + count <= len(instructions))
            rules.append(Rule(left, length, kept, fresh_count, instructions[first : first + count]))
            self._check_block(rules[-1].code, rules[-1])
        return rules

    def _check_block(self, code: tuple[Instruction, ...], rule: Rule, owner: int | None = None, depth: int = 0) -> None:
        """`owner` is OP_MATCH or OP_REPLACE for a block of cases."""
        require(depth <= table_format.DEEPEST_BLOCK)
        index = open_runs = 0
        while index < len(code):
            op, a, b, c = instruction = code[index]
            require(self._is_valid_case(instruction, owner) if owner else self._is_valid(instruction, rule, open_runs))
            open_runs += _runs_opened(instruction)
            start, index = index + 1, index + 1 + table_format.block_length(op, c)
            require(open_runs >= 0 and index <= len(code))
            if start < index:
                arm = start + (b if (op, a) == (table_format.OP_CASE, table_format.CASE_TEMPLATE) else 0)
                has_cases = op in (table_format.OP_MATCH, table_format.OP_REPLACE)
                for block in (code[start:arm], code[arm:index]):
                    self._check_block(block, rule, op if has_cases else None, depth + 1)
        require(open_runs == 0)

    def _is_valid_case(self, instruction: Instruction, owner: int) -> bool:
        op, kind, operand, length = instruction
        if op != table_format.OP_CASE or length < 0:
            return False
        if owner == table_format.OP_REPLACE:
            return kind == table_format.CASE_PATTERN
        match kind:
            case table_format.CASE_LITERAL:
                return 0 <= operand < len(self.strings)
            case table_format.CASE_TEMPLATE:
                return 0 <= operand <= length
            case table_format.CASE_PATTERN | table_format.CASE_NULLABLE_PATTERN:
                return self._is_pattern_mode(operand)
        return kind == table_format.CASE_DEFAULT

    def _is_pattern_mode(self, mode: int) -> bool:
        return self.patterns is not None and 0 <= mode < len(self.patterns.modes)

    def _is_site(self, number: int, rule: Rule) -> bool:
        return 0 <= number < len(self.sites) and 0 <= self.sites[number].low <= self.sites[number].high <= rule.length

    def _is_valid(self, instruction: Instruction, rule: Rule, open_runs: int) -> bool:
        """Whether an instruction's operands are in range."""
        op, a, b, c = instruction
        match op:
            case table_format.OP_TEXT | table_format.OP_INDENT:
                return bool(self._string(a)) or op == table_format.OP_INDENT
            case table_format.OP_TOKEN:
                return (a == table_format.NONE or bool(self._string(a))) and 0 <= b < rule.length
            case table_format.OP_SPANS:
                return rule.kept <= a < b <= rule.length
            case (
                table_format.OP_SOURCE
                | table_format.OP_STRETCH
                | table_format.OP_COMMENTS_WITHIN
                | table_format.OP_REMOVE_LINES
                | table_format.OP_COMMENTS
            ):
                return 0 <= a <= b <= rule.length
            case table_format.OP_CUE:
                return 0 <= a <= table_format.CUE_NEWLINE and 0 <= b <= c <= rule.length
            case table_format.OP_TRIVIA | table_format.OP_COMMENTED_TRIVIA:
                return 0 <= a <= b < c <= rule.length
            case table_format.OP_LINE:
                return 0 <= a <= rule.length
            case table_format.OP_NUMBER:
                return 0 <= a < rule.fresh_count
            case table_format.OP_BEGIN:
                return a != table_format.GLUE_WITHIN or open_runs > 0
            case table_format.OP_CALL if a == BUILTINS.index("xml"):
                return self._is_site(b, rule)
            case table_format.OP_CALL:
                return 0 <= a < len(BUILTINS) and all(
                    0 <= text < len(self.strings) for text in _string_operands(a, b, c)
                )
            case table_format.OP_HOST:
                return 0 <= a < len(self.hosts) and b >= 0 and self._is_site(c, rule)
            case table_format.OP_LAYOUT | table_format.OP_END_LAYOUT:
                return 0 <= a < len(self.markers)
            case table_format.OP_NAMED | table_format.OP_DROP_VALUES | table_format.OP_GATHER | table_format.OP_LIST:
                return a >= 0 and b >= 0  # the interpreter tests depths against its stack
            case table_format.OP_SET | table_format.OP_GET | table_format.OP_LATER:
                return 0 <= a < len(self.symbol_tables) and self._is_site(b, rule)
            case table_format.OP_NEXT | table_format.OP_END_SCOPE:
                return 0 <= a < len(self.symbol_tables)
            case table_format.OP_ERROR | table_format.OP_MATCH:
                return self._is_site(a, rule)
            case table_format.OP_REPLACE:
                return self._is_pattern_mode(a)
        return 0 <= op < table_format.OP_CASE

    @collector_paused()
    def _read_states(self, words: Words, cells: Words) -> list[LrState]:
        records = list(_split_records(words, table_format.STATE_WORDS))
        width = self.symbol_count
        require(len(cells) == len(records) * width)
        operand_stops = {table_format.CELL_ERROR: 1, table_format.CELL_GO: len(records), table_format.CELL_ACCEPT: 1}
        operand_stops[table_format.CELL_GO_REDUCE] = operand_stops[table_format.CELL_REDUCE] = len(self.rules)
        for cell in _distinct_cells(cells, width):
            operand, kind = divmod(cell, 1 << table_format.CELL_BITS)
            require(0 <= operand < operand_stops.get(kind, 0))
        states = []
        for number, (mode, is_committed, terminal) in enumerate(records):
            require(0 <= mode < len(self.scanner.modes) and table_format.NONE <= terminal < len(self.roles))
            states.append(LrState(mode, bool(is_committed), terminal, cells[number * width : (number + 1) * width]))
        return states


def symbol_names(words: Words) -> tuple[list[str], list[str | None]]:
    """The names of the terminals, and `Tables.node_names`, without the cost of opening the tables for Python."""
    sections = split_sections(words)
    strings = _read_strings(sections[table_format.SECTION_STRING_BOUNDS], sections[table_format.SECTION_STRING_BYTES])
    terminals = sections[table_format.SECTION_TERMINALS][1 :: table_format.TERMINAL_WORDS]
    return [strings[name].decode() for name in terminals], _node_names(sections, strings)


def _node_names(sections: list[Words], strings: list[bytes]) -> list[str | None]:
    names = sections[table_format.SECTION_NODES]
    require_within(names, table_format.NONE, len(strings))
    return [None if name == table_format.NONE else strings[name].decode() for name in names]


def _distinct_cells(cells: Words, width: int) -> set[int]:
    """`set(cells)`, without making an int of each of millions."""
    assert isinstance(cells, array | memoryview)
    if not len(cells):
        return set()
    whole, rest = divmod(width, _CELLS_PER_PIECE)
    row = f"{_CELLS_PER_PIECE * cells.itemsize}s" * whole + f"{rest * cells.itemsize}s"
    return set(array("i", b"".join(set(chain.from_iterable(iter_unpack(row, cells))))))


def _string_operands(builtin: int, first: int, second: int) -> tuple[int, ...]:
    """Those of a built-in's two constants that are strings."""
    return {"replace": (first, second), "indent": (first,)}.get(BUILTINS[builtin], ())


def _runs_opened(instruction: Instruction) -> int:
    """The change that an instruction makes to the number of open runs."""
    op, _, count, _ = instruction
    return -count if op == table_format.OP_HOST else _RUNS_OPENED.get(op, 0)


def _instructions(words: Words) -> tuple[Instruction, ...]:
    return tuple([(op, a, b, c) for op, a, b, c in _split_records(words, table_format.INSTRUCTION_WORDS)])


def _split_records(words: Words, size: int) -> Iterator[Words]:
    require(len(words) % size == 0)
    return (words[start : start + size] for start in range(0, len(words), size))


def _read_strings(bounds: Words, words: Words) -> list[bytes]:
    require_within(words, 0, 256)
    require_within(bounds, 0, len(words) + 1)
    require(all(start <= stop for start, stop in pairwise(bounds)))
    data = bytes(list(words))
    try:
        return [data[start:stop].decode().encode() for start, stop in pairwise(bounds)]
    except UnicodeDecodeError:
        raise DamagedTablesError from None
