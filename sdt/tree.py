"""The tree of an input. It is held as flat records (see `runtime/table_format.py`), and nodes are made on demand."""

from __future__ import annotations

import re
import sys
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from sdt.compiler import Program
from sdt.diagnostics import Diagnostic, quote, wrong_type
from sdt.engine import Engine
from sdt.engine.offsets import character_counter, marked_input
from sdt.errors import LimitError
from sdt.files.encodings import BOM
from sdt.files.streams import encoded_input, output_blocks
from sdt.runtime.table_format import NODE_WORDS
from sdt.runtime.tables import symbol_names

_WORD = 4  # bytes
_RECORD = NODE_WORDS * _WORD
_MOST = (1 << 8 * _WORD) - 2  # of the bytes of an input, and of its nodes


class Node:
    """A use of a rule, or a token. Groups and repetitions give their items to the rule that holds them."""

    __slots__ = ("_children", "_index", "_tree")

    def __init__(self, tree: _Tree, index: int) -> None:
        self._tree, self._index = tree, index
        self._children: tuple[Node, ...] | None = None

    @property
    def symbol(self) -> str:
        """A rule's name, or a terminal as `InputError.expected` spells it."""
        return self._tree.names[self._tree.symbols[self._index]]

    @property
    def is_token(self) -> bool:
        return self._tree.symbols[self._index] < self._tree.terminal_count

    @property
    def children(self) -> tuple[Node, ...]:
        if self._children is None:
            tree = self._tree
            self._children = tuple([Node(tree, child) for child in reversed(tree.children_backwards(self._index))])
        return self._children

    @property
    def span(self) -> tuple[int, int]:
        """The start and stop of its text in the input, in characters. It is empty if no token has any text."""
        return self._tree.span(self._index)

    @property
    def text(self) -> str:
        """The input from its first token to its last, with the ignored text between them."""
        start, stop = self._tree.span(self._index)
        return self._tree.text[start:stop]

    @property
    def line(self) -> int:
        """The line on which it starts, from 1."""
        return bisect_right(self._tree.line_starts, self.span[0])

    @property
    def column(self) -> int:
        """The column at which it starts, in characters from 1."""
        return self.span[0] - self._tree.line_starts[self.line - 1] + 1

    def walk(self) -> Iterator[Node]:
        """This node and all below it, top-down and from the left."""
        tree, pending = self._tree, [self._index]
        while pending:
            index = pending.pop()
            yield Node(tree, index)
            if tree.symbols[index] >= tree.terminal_count:
                pending += tree.children_backwards(index)

    def find(self, symbol: str) -> Iterator[Node]:
        """The nodes of `walk` that have this symbol."""
        if not isinstance(symbol, str):
            raise wrong_type("symbol", "a str", symbol)
        tree = self._tree
        return (Node(tree, index) for index in tree.find(symbol, self._index))

    def __eq__(self, other: object) -> bool:
        """Whether the two are the same place of one tree."""
        return isinstance(other, Node) and self._tree is other._tree and self._index == other._index

    def __hash__(self) -> int:
        return hash((id(self._tree), self._index))

    def __repr__(self) -> str:
        start, stop = self.span
        return f"<sdt.Node {self.symbol} {quote(self._tree.text[start : min(stop, start + 100)])}>"

    def __reduce__(self) -> tuple[type[Node], tuple[_Tree, int]]:
        return Node, (self._tree, self._index)


class _Vocabulary(NamedTuple):
    """What the trees of one program share."""

    names: list[str]  # of all symbols; a helper's is empty
    terminal_count: int
    keeps_line_ends: bool


_vocabularies: WeakKeyDictionary[Program, _Vocabulary] = WeakKeyDictionary()


def tree_of(engine: Engine, name: str, text: str) -> Node:
    engine, data, records = engine.for_trees, encoded_input(text, name), bytearray()
    _require_recordable(len(data), "bytes")
    for block in output_blocks(engine.start(name), data):
        records += block
    _require_recordable(len(records) // _RECORD, "nodes")
    if not (vocabulary := _vocabularies.get(program := engine.program)):
        terminals, rules = symbol_names(memoryview(program.words))
        names = [*terminals, *(rule or "" for rule in rules)]
        vocabulary = _vocabularies[program] = _Vocabulary(names, len(terminals), program.keeps_line_ends)
    return Node(_Tree(records, text, vocabulary), len(records) // _RECORD - 1)


def _require_recordable(count: int, unit: str) -> None:
    if count > _MOST:
        raise LimitError(Diagnostic(f"a tree cannot have more than {_MOST:,} {unit}", help=("split the input",)))


class _Tree:
    """The records of one input, in postorder. A node is the index of its record, and a subtree ends with its root."""

    def __init__(self, records: bytearray, text: str, vocabulary: _Vocabulary) -> None:
        self._records, self.text, self._vocabulary = records, text, vocabulary
        self.names, self.terminal_count, _ = vocabulary
        words = memoryview(records).cast("I")
        self.symbols, self._starts, self._stops = (words[field::NODE_WORDS] for field in range(NODE_WORDS))
        self._skipped = int(text.startswith(BOM))
        self._last_closed: dict[int, int] = {}  # by a token's end: the last record of a node that ends with that token

    def __reduce__(self) -> tuple[type[_Tree], tuple[Any, ...]]:
        return _Tree, (self._records, self.text, self._vocabulary)

    def first_record(self, index: int) -> int:
        return index if self.symbols[index] < self.terminal_count else self._starts[index]

    def children_backwards(self, index: int) -> list[int]:
        symbols, starts, terminal_count = self.symbols, self._starts, self.terminal_count
        children, child, first = [], index - 1, self.first_record(index)
        while child >= first:
            children.append(child)
            child = (child if symbols[child] < terminal_count else starts[child]) - 1
        return children

    def find(self, name: str, root: int) -> list[int]:
        """The nodes with a symbol in a subtree, in preorder. The search runs over bytes, and makes no other node."""
        search, found, end = self._records.find, [], (root + 1) * _RECORD
        for symbol in (number for number, each in enumerate(self.names) if each == name):
            pattern, at = symbol.to_bytes(_WORD, sys.byteorder), self.first_record(root) * _RECORD
            while (at := search(pattern, at, end)) >= 0:
                index, within = divmod(at, _RECORD)
                if not within:
                    found.append(index)
                at += _RECORD - within
        found.sort(reverse=True)  # of two nodes that start alike, the outer has the later record
        found.sort(key=self.first_record)
        return found

    def span(self, index: int) -> tuple[int, int]:
        """`_stops` rises only at a token with text, so a search in it finds such tokens."""
        first, stops, characters = self.first_record(index), self._stops, self._characters
        before, stop = stops[first - 1] if first else 0, stops[index]
        if stop == before:
            start = stop = self._place_of_empty(index)
        else:
            start = self._starts[first if stops[first] > before else bisect_right(stops, before, first, index)]
        return characters(start) + self._skipped, characters(stop) + self._skipped

    def _place_of_empty(self, index: int) -> int:
        """The start of the next token, or the end of the nearest node around it that has text, if that is earlier."""
        stop = self._stops[index]
        following = bisect_right(self._stops, stop, index)
        if stop and stop not in self._last_closed:
            token = bisect_left(self._stops, stop)
            self._last_closed[stop] = next(at for at in reversed(range(following)) if self.first_record(at) <= token)
        is_enclosed = following == len(self._stops) or index < self._last_closed.get(stop, 0)
        return stop if is_enclosed else self._starts[following]

    @cached_property
    def _characters(self) -> Callable[[int], int]:
        return character_counter(marked_input(encoded_input(self.text, ""), self._vocabulary.keeps_line_ends))

    @cached_property
    def line_starts(self) -> array[int]:
        """Lines and columns are counted as in messages."""
        line_ends = re.finditer("\n" if self._vocabulary.keeps_line_ends else "\r\n?|\n", self.text)
        return array("q", [self._skipped]) + array("q", (line_end.end() for line_end in line_ends))
