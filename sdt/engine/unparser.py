"""Setting source tokens as a text that the forward reader cuts into just those tokens."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import accumulate

from sdt.compiler.lexer import WinningTexts, shortest_text
from sdt.engine import Engine
from sdt.runtime.protocol import Parse
from sdt.runtime.table_format import ROLE_IGNORED

_OPENERS = frozenset("([{")
_CLOSERS = frozenset(")]},;")
_INDENTATION = "    "


class Writer:
    """A text is a word for each token and a gap before each word. Threads may share it."""

    def __init__(self, forward: Engine) -> None:
        self._forward, scheme = forward, forward.scheme
        terminals, self._offside = scheme.grammar.terminals, scheme.offside
        self.words = [shortest_text(terminal) or "" for terminal in terminals]
        ignored = [terminal for terminal in terminals if terminal.ignored]
        self._space = " " * any(re.fullmatch(terminal.pattern or "", " ") is not None for terminal in ignored)
        fillers = [filler for terminal in ignored if (filler := shortest_text(terminal))]
        self._filler = self._space or min(fillers, key=lambda text: (not text.isspace(), len(text)), default="")

    def winning_word(self, terminal: int, parse: Parse, preferred: Iterable[str] = ()) -> str:
        """One that no rival takes as the parse's next token, so that a name is no keyword; by default a shortest."""
        tables, shortest = self._forward.program.tables, self.words[terminal]
        if not shortest or self._forward.scheme.grammar.terminals[terminal].fixed_text:
            return shortest
        candidates = parse.candidates() | tables.always_candidates
        for word in (*preferred, shortest):
            data = word.encode()
            matches = tables.scanner.begin().matches(data, 0, candidates, True)
            if matches and matches[0] == (terminal, len(data)) and "\r" not in word:
                return word
        return self._winning.in_mode(candidates).get(terminal, shortest)

    @cached_property
    def _winning(self) -> WinningTexts:
        return WinningTexts(self._forward.scheme.grammar.terminals)

    def reworded(self, terminals: Sequence[int], words: Sequence[str], is_kept: Callable[[int], bool]) -> list[str]:
        """The words, with a winning one for each shortest match, unless the word at its index is to be kept."""
        parse, reworded = self._forward.start_parse(), list(words)
        for index, terminal in enumerate(terminals):
            if words[index] == self.words[terminal] and not is_kept(index):
                reworded[index] = self.winning_word(terminal, parse)
            if not parse.advance(terminal):
                break
            parse.events.clear()
        return reworded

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
        """The gaps, changed after each word that would run on into what follows it, or would not match before that."""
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
                if next(fitting, None) != stop or (terminal, stop) not in matches:
                    mended[index + 1] = "" if gaps[index + 1] else self._filler
            if not parse.advance(terminal):
                break
            parse.events.clear()
        return mended


def joined(words: Sequence[str], gaps: Sequence[str]) -> str:
    return "".join(map(str.__add__, gaps, words))
