"""An LR table as dense cells, with the steps that do nothing to the output taken out.

A state that could only reduce is never entered: the move into it reduces at once. A reduction of one symbol that leaves
its span alone is not made at all: the move goes to a state that acts for the whole chain of such reductions (Pager,
"Eliminating unit productions from LR parsers", 1977).
"""

from __future__ import annotations

from array import array
from collections.abc import Sequence

from attrs import frozen

from sdt.compiler.streaming import committed_states
from sdt.errors import LimitError
from sdt.limits import LR_CELLS
from sdt.parsers.lr.table import Row, Table
from sdt.runtime.protocol import END, members
from sdt.runtime.table_format import CELL_ACCEPT, CELL_BITS, CELL_GO, CELL_GO_REDUCE, CELL_REDUCE, NONE, OP_COMMENTS
from sdt.runtime.tables import Rule
from sdt.scheme.grammar import Grammar

# Joining chains multiplies states, which pays only while the table fits the processor's cache. In a table with more
# cells, `runtime/native/c/lr_parser.c` caches the chains as it walks them.
_CHAIN_CELLS = 16_000

# The table's states that a packed state acts for, each with the mask of the look-aheads that reach it.
Chain = tuple[tuple[int, int], ...]


@frozen
class PackedState:
    is_committed: bool  # see `streaming.py`
    terminal: int  # the terminal whose shift enters the state, or NONE
    candidates: int  # mask of the terminals that have an action
    cells: array[int]


def build_action_table(grammar: Grammar, table: Table, rules: Sequence[Rule]) -> list[PackedState]:
    return _Packer(grammar, table, rules).pack()


class _Packer:
    def __init__(self, grammar: Grammar, table: Table, rules: Sequence[Rule]) -> None:
        self._grammar, self._table, self._rules = grammar, table, rules
        self._everything = (1 << len(grammar.terminals)) - 1
        # For each production, whether it has one symbol and its reduction does nothing to the output.
        self._is_unit = [rule.length == rule.kept == 1 and not rule.code for rule in rules]
        self._only_reductions = [self._only_reduction(state, row) for state, row in enumerate(table.rows)]
        self._joins_chains = len(table.rows) * grammar.symbol_count <= _CHAIN_CELLS
        self._chains: list[tuple[Chain, int]] = [(((0, self._everything),), NONE)]
        self._numbers: dict[Chain, int] = {}
        if self._only_reductions.count(None) * grammar.symbol_count > LR_CELLS.value:
            raise LimitError(LR_CELLS.passed("the parser needs", grammar.nonterminal(grammar.start).place))
        self._is_committed = committed_states(grammar, table, rules)

    def pack(self) -> list[PackedState]:
        return [self._pack_state(chain, terminal) for chain, terminal in self._chains]  # the list grows meanwhile

    def _only_reduction(self, state: int, row: Row) -> int | None:
        """The state's one action, if it is a reduction that can be made before the next token is read.

        An empty one needs that token's place, and one that calls `comments` needs the comments before it.
        """
        if len(row.reductions) != 1 or row.moves or row.forbidden or state == self._table.accepting:
            return None
        (number,) = row.reductions
        rule = self._rules[number]
        return number if rule.length and all(op != OP_COMMENTS for op, _, _, _ in rule.code) else None

    def _pack_state(self, chain: Chain, terminal: int) -> PackedState:
        cells = array("i", [0]) * self._grammar.symbol_count
        for state, mask in chain:
            row = self._table.rows[state]
            for symbol in row.moves:
                if mask >> symbol & 1 or not self._grammar.is_terminal(symbol):
                    cells[symbol] = self._move(state, symbol)
            for number, lookaheads in row.reductions.items():
                for lookahead in members(lookaheads & mask):
                    cells[lookahead] = number << CELL_BITS | CELL_REDUCE
            if state == self._table.accepting and mask >> END & 1:
                cells[END] = CELL_ACCEPT
        candidates = sum(1 << symbol for symbol, cell in enumerate(cells[: len(self._grammar.terminals)]) if cell)
        return PackedState(self._is_committed[chain[0][0]], terminal, candidates, cells)

    def _move(self, origin: int, symbol: int) -> int:
        moves = self._table.rows[origin].moves
        while (number := self._only_reductions[moves[symbol]]) is not None:
            if not self._is_unit[number]:
                return number << CELL_BITS | CELL_GO_REDUCE
            symbol = self._rules[number].left
        chain = self._chain(origin, moves[symbol])
        if chain not in self._numbers:
            self._numbers[chain] = len(self._chains)
            self._chains.append((chain, symbol if self._grammar.is_terminal(symbol) else NONE))
        return self._numbers[chain] << CELL_BITS | CELL_GO

    def _chain(self, origin: int, first: int) -> Chain:
        """The states that unit reductions lead to from `first`, if one packed state can act for them all."""
        alone = ((first, self._everything),)
        if not self._joins_chains or len(self._chains) * self._grammar.symbol_count > 2 * _CHAIN_CELLS:
            return alone
        rows = self._table.rows
        masks: dict[int, int] = {}
        pending = list(alone)
        for state, mask in pending:
            for number, lookaheads in rows[state].reductions.items():
                if self._is_unit[number] and lookaheads & mask:
                    pending.append((rows[origin].moves[self._rules[number].left], lookaheads & mask))
                    mask &= ~lookaheads
            masks[state] = masks.get(state, 0) | mask
        gotos = [symbol for state in masks for symbol in rows[state].moves if not self._grammar.is_terminal(symbol)]
        return tuple(masks.items()) if len(gotos) == len(set(gotos)) else alone
