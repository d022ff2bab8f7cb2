"""From a pattern to an NFA, by Thompson's construction.

A node's choices are ordered as `re` tries them, which sets a greedy repetition apart from a lazy one. The NFA is
built from right to left, so that each node's successor, `then`, exists before the node does.
"""

from __future__ import annotations

import re
from typing import Any, NamedTuple

from sdt.compiler.lexer import regex_syntax
from sdt.compiler.lexer.charsets import EVERYTHING, LINE_END, CharSet, atom_charset, complement, union, word_characters
from sdt.compiler.lexer.regex_syntax import Items, RegexNode
from sdt.limits import Budget

ACCEPT = 0  # the node that ends the pattern, and the body of each look-ahead


class NoDfaError(Exception):
    """The pattern has to be left to `re`: a DFA cannot express one of its features, or would be too large."""


class Read(NamedTuple):
    charset: CharSet
    then: int


class Choose(NamedTuple):
    choices: list[int]  # empty moves, the preferred one first


class LookBehind(NamedTuple):
    charset: CharSet  # only the one character before can be tested
    is_positive: bool
    then: int


class LookAhead(NamedTuple):
    body: int  # its first node
    is_positive: bool
    then: int


NfaNode = Read | Choose | LookBehind | LookAhead


class Nfa:
    """Each private method adds the nodes that match something and go on to `then`, and returns the first of them."""

    def __init__(self, pattern: str, size_limit: int) -> None:
        self.nodes: list[NfaNode] = [Choose([])]
        self._budget = Budget(size_limit)  # in items of the pattern, with counted repetition unrolled
        self.start = self._sequence(*regex_syntax.parse(pattern), ACCEPT)

    def _add(self, node: NfaNode) -> int:
        self.nodes.append(node)
        return len(self.nodes) - 1

    def _sequence(self, items: Items, flags: int, then: int) -> int:
        if not self._budget.spend(len(items) or 1):
            raise NoDfaError
        for item in reversed(items):
            then = self._item(item, flags, then)
        return then

    def _item(self, item: RegexNode, flags: int, then: int) -> int:
        operator, argument = item
        match operator.name:
            case name if name in regex_syntax.ATOMS:
                return self._add(Read(atom_charset(item, flags), then))
            case "SUBPATTERN":
                return self._sequence(*regex_syntax.enter_group(argument, flags), then)
            case "BRANCH":
                return self._add(Choose([self._sequence(branch, flags, then) for branch in argument[1]]))
            case "MAX_REPEAT" | "MIN_REPEAT":
                return self._repeat(argument, operator.name == "MAX_REPEAT", flags, then)
            case "ASSERT" | "ASSERT_NOT":
                direction, body = argument
                is_positive = operator.name == "ASSERT"
                if direction < 0:
                    return self._add(LookBehind(_one_character(body, flags), is_positive, then))
                return self._add(LookAhead(self._sequence(body, flags, ACCEPT), is_positive, then))
            case "AT":
                return self._anchor(argument.name, flags, then)
            case "FAILURE":
                return self._add(Choose([]))
        raise NoDfaError

    def _repeat(self, argument: Any, greedy: bool, flags: int, then: int) -> int:
        least, most, body = argument
        # `re` leaves a loop after an iteration that matched nothing, which an ordered NFA cannot express.
        if most - least > 1 and regex_syntax.is_nullable(body):
            raise NoDfaError
        order = 1 if greedy else -1
        start = then
        if most == regex_syntax.UNBOUNDED:
            loop = Choose([])
            head = self._add(loop)
            first = self._sequence(body, flags, head)
            loop.choices.extend([first, then][::order])
            start, least = (first, least - 1) if least else (head, 0)
        else:
            for _ in range(most - least):
                start = self._add(Choose([self._sequence(body, flags, start), then][::order]))
        for _ in range(least):
            start = self._sequence(body, flags, start)
        return start

    def _anchor(self, name: str, flags: int, then: int) -> int:
        by_lines = flags & re.MULTILINE
        match name:
            case "AT_BEGINNING" if by_lines:
                return self._add(LookBehind(complement(LINE_END), False, then))
            case "AT_BEGINNING" | "AT_BEGINNING_STRING":
                return self._add(LookBehind(EVERYTHING, False, then))
            case "AT_END" if by_lines:
                return self._peek(complement(LINE_END), False, then)
            case "AT_END":  # `$` also matches before a final line end
                end = self._peek(EVERYTHING, False, ACCEPT)
                return self._add(LookAhead(self._add(Choose([end, self._add(Read(LINE_END, end))])), True, then))
            case "AT_END_STRING":
                return self._peek(EVERYTHING, False, then)
            case "AT_BOUNDARY" | "AT_NON_BOUNDARY":
                word, changes = word_characters(flags), name == "AT_BOUNDARY"
                sides = [LookBehind(word, was, self._peek(word, was != changes, then)) for was in (True, False)]
                return self._add(Choose([self._add(side) for side in sides]))
        raise NoDfaError

    def _peek(self, charset: CharSet, is_positive: bool, then: int) -> int:
        return self._add(LookAhead(self._add(Read(charset, ACCEPT)), is_positive, then))


def _one_character(items: Items, flags: int) -> CharSet:
    """The characters that a look-behind's body matches, if it is no more than a choice of characters."""
    if len(items) == 1:
        operator, argument = items[0]
        if operator.name in regex_syntax.ATOMS:
            return atom_charset(items[0], flags)
        if operator.name == "SUBPATTERN":
            return _one_character(*regex_syntax.enter_group(argument, flags))
        if operator.name == "BRANCH":
            return union([_one_character(branch, flags) for branch in argument[1]])
    raise NoDfaError
