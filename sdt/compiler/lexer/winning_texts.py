"""For each candidate of a mode, a text on which the scanner picks it over its rivals, the mode's other candidates.

The lints use this to find terminals that can never win, or that lose to ignored text, and the unparser to spell tokens.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import chain
from operator import or_
from string import punctuation

from sdt import limits
from sdt.compiler.lexer.automata import Automata, ProductState
from sdt.compiler.lexer.samples import short_samples, shortest_text
from sdt.compiler.lexer.tables import pack_scanner
from sdt.runtime.protocol import members
from sdt.runtime.scanner import Scanner
from sdt.runtime.scanner_tables import DEAD, KEYWORD, NO_REPORT
from sdt.scheme.grammar import Terminal


class WinningTexts:
    """Searches the product of the candidates' DFAs breadth first, and lets the scanner itself judge each text."""

    def __init__(self, terminals: Sequence[Terminal]) -> None:
        self._automata = automata = Automata(terminals)
        self._scanner = Scanner(pack_scanner(automata, [], 0))
        self._fallbacks = sum(1 << terminal for terminal in automata.fallbacks)
        self._groups = _overlapping_groups(automata.starters)
        self._found: dict[int, dict[int, str]] = {}  # by the mask of the rivals

    def in_mode(self, candidates: int) -> dict[int, str]:
        """A shortest winning text for each candidate that can win.

        A terminal that is left to `re`, or still undecided when the search passes its limit, is assumed to win.
        """
        texts: dict[int, str] = {}
        for group in self._groups:
            rivals = candidates & group
            if rivals not in self._found:
                self._found[rivals] = self._search_among(rivals)
            texts |= self._found[rivals]
        return dict(sorted(texts.items()))

    def lost_to_ignored(self, terminal: int, candidates: int, before: str) -> tuple[int, str] | None:
        """An ignored terminal and a short token of it that wins after `before`, though `terminal` matches there.

        A match that holds a line end does not count: it is usual for a terminal of line ends to overlap ignored text.
        """
        automata, own = self._automata, 1 << terminal
        rivals = self.starting_alike(terminal, candidates) | own
        ignored = sum(1 << number for number in members(rivals) if automata.terminals[number].ignored)
        previous = self._scanner.character_at(before[-1].encode(), 0)[0] if before else automata.alphabet.edge
        texts = _shared_texts(automata, own, ignored, rivals, previous) if ignored else iter(())
        if (own | ignored) & self._fallbacks:
            samples = [text for number in members(ignored) for text in short_samples(automata.terminals[number])]
            texts = chain(texts, (text + end for text in samples for end in ("", text, *punctuation)))
        for text in texts:
            winner, token = _winner(self._scanner, rivals, before, text)
            if token and ignored >> winner & 1 and (lost := self.match(terminal, before, text)) and "\n" not in lost:
                return winner, token
        return None

    def match(self, terminal: int, before: str, text: str) -> str:
        """The start of `text` that a terminal takes if it has no rival."""
        return _winner(self._scanner, 1 << terminal, before, text)[1]

    def starting_alike(self, terminal: int, candidates: int) -> int:
        """The other candidates that may start with the same character as a terminal."""
        alike = reduce(or_, (mask for mask in self._automata.starters if mask >> terminal & 1), 0)
        return alike & candidates & ~(1 << terminal)

    def _search_among(self, rivals: int) -> dict[int, str]:
        search = _WinnerSearch(self._automata, self._scanner, rivals & ~self._fallbacks)
        texts = search.run()
        for number in members(rivals & self._fallbacks | search.undecided):
            texts[number] = shortest_text(self._automata.terminals[number]) or ""
        if rivals & self._fallbacks:
            texts = {number: self._confirm(number, text, rivals) for number, text in texts.items()}
        return texts

    def _confirm(self, number: int, text: str, rivals: int) -> str:
        """The text, unless it loses once the rivals left to `re` take part and some sample wins instead."""
        if _winner(self._scanner, rivals, "", text) == (number, text):
            return text
        samples = short_samples(self._automata.terminals[number])
        return next((each for each in samples if _winner(self._scanner, rivals, "", each) == (number, each)), text)


class _WinnerSearch:
    """Finds a shortest winning text for each of some rivals, all of which have DFAs."""

    def __init__(self, automata: Automata, scanner: Scanner, rivals: int) -> None:
        self.undecided = rivals  # the rivals not yet seen to win, nor known never to
        self._automata = automata
        self._scanner = scanner
        self._rivals = rivals
        self._texts: dict[int, str] = {}

    def run(self) -> dict[int, str]:
        complete = True
        for before, starts in self._contexts():
            # Texts that win on their own come first; then those that need a certain character after them.
            for alone in (True, False):
                complete &= self._explore(before, starts, alone)
        if complete:
            self.undecided = 0
        return self._texts

    def _contexts(self) -> Iterator[tuple[str, ProductState]]:
        """Each left context (no character, or one) that makes a difference, with the rivals' start states after it."""
        automata = self._automata
        entries = [automata.entries.get(terminal, DEAD) for terminal in members(self._rivals)]
        seen = set()
        for column, before in {automata.alphabet.edge: "", **automata.alphabet.examples}.items():
            if not self.undecided:
                return
            starts = tuple(automata.row(entry)[column] for entry in entries)
            context = (starts, automata.word_classes >> column & 1)
            if context not in seen:
                seen.add(context)
                yield before, tuple(start for start in starts if start != DEAD)

    def _explore(self, before: str, starts: ProductState, alone: bool) -> bool:
        """Try a text for each move of the product; False if there are too many.

        A match of higher priority beats all that is read later, so the best tier matched is part of the state.
        """
        automata, room = self._automata, limits.DFA_STATES.value
        pending = [(starts, len(automata.tiers), "")]
        seen: set[tuple[ProductState, int]] = set()
        for states, best_tier, text in pending:
            if not self._has_undecided(states):
                continue
            if len(seen) > room:
                return False
            for character, alive in _moves(automata, states):
                if self._has_undecided([state for state in (*states, *alive) if self._may_end(state)]):
                    self._try_text(before, text + character, alone)
                key = self._after_matches(alive, best_tier)
                if key not in seen:
                    seen.add(key)
                    pending.append((*key, text + character))
        return True

    def _after_matches(self, states: ProductState, best_tier: int) -> tuple[ProductState, int]:
        """Drop the states that a match outranks, unless it is a keyword's, which the keyword rule may still undo."""
        automata = self._automata
        matched = [automata.owners[state] for state in states if automata.delays[state] != NO_REPORT]
        for terminal in matched:
            best_tier = min(best_tier, automata.tiers[terminal])
            if automata.roles[terminal] != KEYWORD:
                tier = automata.tiers[terminal]
                states = tuple(state for state in states if automata.tiers[automata.owners[state]] <= tier)
        return states, best_tier

    def _may_end(self, state: int) -> bool:
        return self._automata.delays[state] != NO_REPORT or self._automata.row(state)[-1] != DEAD

    def _has_undecided(self, states: Sequence[int]) -> bool:
        return any(self.undecided >> self._automata.owners[state] & 1 for state in states)

    def _try_text(self, before: str, text: str, alone: bool) -> None:
        winner, token = _winner(self._scanner, self._rivals, before, text)
        if token and self.undecided >> winner & 1 and (token == text or not alone):
            self._texts[winner] = token
            self.undecided ^= 1 << winner


def _shared_texts(automata: Automata, own: int, others: int, rivals: int, previous: int) -> Iterator[str]:
    """A text for each move of the rivals' product, for as long as both `own` and one of `others` can match in it."""
    starts = (automata.target(automata.entries[each], previous) for each in members(rivals) if each in automata.entries)
    pending = [(tuple(start for start in starts if start != DEAD), 0, "")]
    seen: set[tuple[ProductState, int]] = set()
    for states, matched, text in pending:
        for character, alive in _moves(automata, states) if states else ():
            yield text + character
            running = sum(1 << automata.owners[state] for state in alive)
            ended = matched | sum(1 << automata.owners[state] for state in alive if automata.delays[state] != NO_REPORT)
            can_meet = (running | ended) & own and (running | ended) & others and running & (own | others)
            if can_meet and (alive, ended) not in seen and len(seen) < limits.DFA_STATES.value:
                seen.add((alive, ended))
                pending.append((alive, ended, text + character))


def _moves(automata: Automata, states: ProductState) -> Iterator[tuple[str, ProductState]]:
    """A character for each different move, with the states that survive it."""
    columns = automata.columns(states)
    seen = set()
    for column, character in automata.alphabet.examples.items():
        if columns[column] not in seen:
            seen.add(columns[column])
            yield character, tuple(state for state in columns[column] if state != DEAD)


def _winner(scanner: Scanner, candidates: int, before: str, text: str) -> tuple[int, str]:
    """The terminal that wins at the start of `text`, with its token; (-1, "") if none matches."""
    data, start = (before + text).encode(), len(before.encode())
    matches = scanner.begin().matches(data, start, candidates, final=True)
    return (matches[0][0], data[start : matches[0][1]].decode()) if matches else (-1, "")


def _overlapping_groups(starters: list[int]) -> list[int]:
    """Disjoint masks such that terminals of different masks never start with the same character.

    Each group is searched on its own, and most modes have the same candidates within a group, so results are reused.
    """
    groups: list[int] = []
    for mask in dict.fromkeys(starters):
        merged = mask | sum(group for group in groups if group & mask)
        groups = [group for group in groups if not group & mask] + [merged]
    return groups
