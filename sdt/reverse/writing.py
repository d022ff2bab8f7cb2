"""Setting source tokens as a text that the forward reader cuts into just those tokens."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from itertools import accumulate

from sdt.engine import Engine
from sdt.lexing import WinningTexts, shortest_text
from sdt.runtime.layout import ROLE_IGNORED
from sdt.scheme.grammar import Terminal

_OPENERS = frozenset("([{")
_CLOSERS = frozenset(")]},;")
_INDENTATION = "    "


class Writer:
    """A text is a word for each token and a gap before each word. Immutable."""

    def __init__(self, forward: Engine) -> None:
        self._forward, scheme = forward, forward.program.scheme
        terminals, self._offside = scheme.grammar.terminals, scheme.offside
        self.words = _shortest_words(terminals)  # for each terminal
        ignored = [terminal for terminal in terminals if terminal.ignored]
        self._space = " " * any(re.fullmatch(terminal.pattern or "", " ") is not None for terminal in ignored)
        fillers = [filler for terminal in ignored if (filler := shortest_text(terminal))]
        self._filler = self._space or min(fillers, key=lambda text: (not text.isspace(), len(text)), default="")

    def indent(self, terminals: Sequence[int], words: list[str], is_kept: Callable[[int], bool]) -> None:
        """Give each NEWLINE the indentation of its block, unless the word at its index is to be kept."""
        if not (offside := self._offside):
            return
        depth, newline = 0, None
        for index, terminal in enumerate(terminals):
            depth += (terminal == offside.indent) - (terminal == offside.dedent)
            if terminal == offside.newline:
                newline = None if is_kept(index) else index
            if newline is not None and terminal in (offside.newline, offside.indent, offside.dedent):
                words[newline] = "\n" + _INDENTATION * depth

    def gaps(self, words: Sequence[str]) -> list[str]:
        """One space, but not after an opening bracket, before a closing one, `,` or `;`, or around a line end."""
        space = self._space
        if not space:
            return [""] * len(words)
        gaps, due = [], ""
        for word in words:
            gaps.append("" if not word or word in _CLOSERS or word[0] in "\r\n" else due)
            if word:
                due = "" if word in _OPENERS or ("\n" in word and word.rstrip(" \t")[-1] == "\n") else space
        return gaps

    def mended(self, terminals: Sequence[int], words: Sequence[str], gaps: Sequence[str]) -> list[str]:
        """The gaps, changed after each word that the scanner would run into the next word or into the gap itself."""
        tables, parse = self._forward.program.tables, self._forward.start_parse()
        pieces = [piece.encode() for pair in zip(gaps, words, strict=True) for piece in pair]
        data, bounds = b"".join(pieces), list(accumulate(map(len, pieces)))
        scan, mended = tables.scanner.begin(), list(gaps)
        for index, terminal in enumerate(terminals[:-1]):
            start, stop = bounds[2 * index : 2 * index + 2]
            if stop > start:
                matches = scan.matches(data, start, parse.candidates() | tables.always_candidates, True) or []
                fitting = (
                    end for each, end in matches if tables.roles[each] & ROLE_IGNORED or parse.fork().advance(each)
                )
                if next(fitting, None) != stop:
                    mended[index + 1] = "" if gaps[index + 1] else self._filler
            if not parse.advance(terminal):
                break
            parse.events.clear()
        return mended


def joined(words: Sequence[str], gaps: Sequence[str]) -> str:
    return "".join(map(str.__add__, gaps, words))


def _shortest_words(terminals: Sequence[Terminal]) -> list[str]:
    """A shortest match for each terminal; for a pattern, one that is not a literal too, if there is such a one."""
    words = [shortest_text(terminal) or "" for terminal in terminals]
    literals = {terminal.literal: 1 << number for number, terminal in enumerate(terminals) if terminal.literal}
    taken = [number for number, terminal in enumerate(terminals) if not terminal.literal and words[number] in literals]
    if taken:
        winning = WinningTexts(terminals)
        for number in taken:
            words[number] = winning.in_mode(sum(literals.values()) | 1 << number).get(number, words[number])
    return words
