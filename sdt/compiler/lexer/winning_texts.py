"""For each candidate in a mode, a text on which it wins, or on which it loses to ignored text."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import chain
from operator import or_
from string import punctuation

from sdt import limits
from sdt.compiler.lexer.automata import Automata, States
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
        self._found: dict[int, dict[int, str]] = {}

    def in_mode(self, candidates: int) -> dict[int, str]:
        """A shortest winning text for each candidate that can win.

        Terminals that are left to `re`, and those that the search has no room to settle, get the benefit of the doubt.
        """
        texts: dict[int, str] = {}
        for group in self._groups:
            rivals = candidates & group
            if rivals not in self._found:
                self._found[rivals] = self._among(rivals)
            texts |= self._found[rivals]
        return dict(sorted(texts.items()))

    def lost_to_ignored(self, terminal: int, candidates: int, before: str) -> tuple[int, str] | None:
        """An ignored terminal and a short token of it that wins after `before`, though `terminal` matches there.

        A match that holds a line end does not count, since a terminal for those has the usual ignored text beside it.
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

    def _among(self, rivals: int) -> dict[int, str]:
        search = _Search(self._automata, self._scanner, rivals & ~self._fallbacks)
        texts = search.run()
        for number in members(rivals & self._fallbacks | search.unsettled):
            texts[number] = shortest_text(self._automata.terminals[number]) or ""
        if rivals & self._fallbacks:
            texts = {number: self._confirm(number, text, rivals) for number, text in texts.items()}
        return texts

    def _confirm(self, number: int, text: str, rivals: int) -> str:
        """The text, or a sample instead if only that wins with `re` taking part."""
        if _winner(self._scanner, rivals, "", text) == (number, text):
            return text
        samples = short_samples(self._automata.terminals[number])
        return next((each for each in samples if _winner(self._scanner, rivals, "", each) == (number, each)), text)


class _Search:
    def __init__(self, automata: Automata, scanner: Scanner, rivals: int) -> None:
        self.unsettled = rivals  # not yet seen to win, nor known never to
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
            self.unsettled = 0
        return self._texts

    def _contexts(self) -> Iterator[tuple[str, States]]:
        """The texts before the token that make a difference, each with the states that the rivals start in."""
        automata = self._automata
        entries = [automata.entries.get(terminal, DEAD) for terminal in members(self._rivals)]
        seen = set()
        for column, before in {automata.alphabet.edge: "", **automata.alphabet.examples}.items():
            if not self.unsettled:
                return
            starts = tuple(automata.row(entry)[column] for entry in entries)
            context = (starts, automata.word_classes >> column & 1)
            if context not in seen:
                seen.add(context)
                yield before, tuple(start for start in starts if start != DEAD)

    def _explore(self, before: str, starts: States, alone: bool) -> bool:
        """Try a text for each move of the product; False if there are too many.

        A match of higher priority beats all that is read later, so the best tier matched is part of the state.
        """
        automata, room = self._automata, limits.DFA_STATES.value
        pending = [(starts, len(automata.tiers), "")]
        seen: set[tuple[States, int]] = set()
        for states, best_tier, text in pending:
            if not self._has_unsettled(states):
                continue
            if len(seen) > room:
                return False
            for character, alive in _moves(automata, states):
                if self._has_unsettled([state for state in (*states, *alive) if self._may_end(state)]):
                    self._judge(before, text + character, alone)
                key = self._after_matches(alive, best_tier)
                if key not in seen:
                    seen.add(key)
                    pending.append((*key, text + character))
        return True

    def _after_matches(self, states: States, best_tier: int) -> tuple[States, int]:
        """Drop the states that a match has outranked. The keyword rule may undo a keyword's match, so it drops none."""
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

    def _has_unsettled(self, states: Sequence[int]) -> bool:
        return any(self.unsettled >> self._automata.owners[state] & 1 for state in states)

    def _judge(self, before: str, text: str, alone: bool) -> None:
        winner, token = _winner(self._scanner, self._rivals, before, text)
        if token and self.unsettled >> winner & 1 and (token == text or not alone):
            self._texts[winner] = token
            self.unsettled ^= 1 << winner


def _shared_texts(automata: Automata, own: int, others: int, rivals: int, previous: int) -> Iterator[str]:
    """A text for each move of the rivals' product, for as long as both `own` and one of `others` can match in it."""
    starts = (automata.target(automata.entries[each], previous) for each in members(rivals) if each in automata.entries)
    pending = [(tuple(start for start in starts if start != DEAD), 0, "")]
    seen: set[tuple[States, int]] = set()
    for states, matched, text in pending:
        for character, alive in _moves(automata, states) if states else ():
            yield text + character
            running = sum(1 << automata.owners[state] for state in alive)
            ended = matched | sum(1 << automata.owners[state] for state in alive if automata.delays[state] != NO_REPORT)
            can_meet = (running | ended) & own and (running | ended) & others and running & (own | others)
            if can_meet and (alive, ended) not in seen and len(seen) < limits.DFA_STATES.value:
                seen.add((alive, ended))
                pending.append((alive, ended, text + character))


def _moves(automata: Automata, states: States) -> Iterator[tuple[str, States]]:
    """A character for each different move, with the states that survive it."""
    columns = automata.columns(states)
    seen = set()
    for column, character in automata.alphabet.examples.items():
        if columns[column] not in seen:
            seen.add(columns[column])
            yield character, tuple(state for state in columns[column] if state != DEAD)


def _winner(scanner: Scanner, candidates: int, before: str, text: str) -> tuple[int, str]:
    """The terminal that wins at the start of `text`, with its token; that is empty if none matches."""
    data, start = (before + text).encode(), len(before.encode())
    matches = scanner.begin().matches(data, start, candidates, final=True)
    return (matches[0][0], data[start : matches[0][1]].decode()) if matches else (-1, "")


def _overlapping_groups(starters: list[int]) -> list[int]:
    """Masks of terminals such that two from different masks never start alike. Modes share most of these contests."""
    groups: list[int] = []
    for mask in dict.fromkeys(starters):
        merged = mask | sum(group for group in groups if group & mask)
        groups = [group for group in groups if not group & mask] + [merged]
    return groups
