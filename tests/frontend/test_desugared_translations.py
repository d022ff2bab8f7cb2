"""However groups and repetitions are desugared, a spec translates as its text says.

The judge never sees a `Scheme`. It makes up a spec as a tree, and derives an input and its translation from that tree.
Every literal of the spec is different, so that an input has only one translation.
"""

from itertools import count
from random import Random
from typing import NamedTuple

import pytest

import sdt

GLUE = None  # in a list of output symbols: no separator here
BOUNDS = {"": (1, 1), "?": (0, 1), "*": (0, 3), "+": (1, 3), "~2": (2, 2), "~0..2": (0, 2), "~1..12": (1, 4)}
SUFFIXES = [*BOUNDS, "?", "?"]
WIDE = 10  # items: enough that optional ones are no longer all inlined


class Phrase(NamedTuple):
    attaches_left: bool
    words: list  # of lists of elements, each a kind and its operand
    attaches_right: bool


class Alternative(NamedTuple):
    items: list  # each a literal's text or a list of alternatives, with its suffix
    template: Phrase | None


class Written(NamedTuple):
    symbols: list
    first: int  # it stands for tokens[first:last]
    last: int


def random_alternative(random, depth, numbers):
    def atom():
        if depth and random.random() < 0.3:
            return [random_alternative(random, depth - 1, numbers) for _ in range(random.randint(1, 2))]
        return f"t{next(numbers):03}"

    is_wide = random.random() < 0.15 * depth
    items = [(atom(), random.choice(SUFFIXES)) for _ in range(WIDE if is_wide else random.randint(0, 2))]
    items.insert(random.randint(0, len(items)), (f"t{next(numbers):03}", ""))
    return Alternative(items, random_phrase(random, len(items), 2) if random.random() < 0.5 else None)


def random_phrase(random, item_count, depth):
    def element():
        match random.choice(["item"] * 4 + ["text", "literal", "fresh"] + ["trim", "host"] * bool(depth)):
            case "item" | "text" as kind:
                return kind, random.randrange(item_count)
            case "literal":
                return "literal", random.choice(["x", "y ", " z", ""])
            case "fresh":
                return "fresh", random.choice("ab")
            case function:
                return function, random_phrase(random, item_count, depth - 1)

    words = [[element() for _ in range(random.choice([1, 1, 2]))] for _ in range(random.randint(1, 3))]
    return Phrase(random.random() < 0.15, words, random.random() < 0.15)


def spell(alternatives):
    return " | ".join(
        " ".join((f'"{atom}"' if isinstance(atom, str) else f"({spell(atom)})") + suffix for atom, suffix in items)
        + (f" => {spell_phrase(template)}" if template else "")
        for items, template in alternatives
    )


def spell_phrase(phrase):
    def element(kind, operand):
        if isinstance(operand, Phrase):
            return f"{kind}({spell_phrase(operand)})"
        if isinstance(operand, int):
            return f"${operand + 1}" if kind == "item" else f"text(${operand + 1})"
        return f"@{operand}" if kind == "fresh" else f'"{operand}"'

    words = " ".join(" ~ ".join(element(*each) for each in word) for word in phrase.words)
    return "~ " * phrase.attaches_left + words + " ~" * phrase.attaches_right


class Derivation:
    """A random input, with its translation and the arguments of the host's calls."""

    def __init__(self, random, start, spacing):
        self.random, self.spacing = random, spacing
        self.tokens, self.trivia, self.calls = [], [], []  # trivia stands before each token
        self.numbers = count(1)
        self.output = self.joined(self.derive([start]).symbols)
        self.input = self.source(0, len(self.tokens))

    def derive(self, atom):
        first = len(self.tokens)
        if isinstance(atom, str):
            self.tokens.append(atom)
            self.trivia.append(self.random.choice(["", " ", "  "]))
            return Written([atom], first, first + 1)
        items, template = self.random.choice(atom)
        written = [self.derive_item(*item) for item in items]
        symbols = self.of_phrase(template, written, {}) if template else self.copied(written)
        return Written(symbols, first, len(self.tokens))

    def derive_item(self, atom, suffix):
        first = len(self.tokens)
        members = [self.derive(atom) for _ in range(self.random.randint(*BOUNDS[suffix]))]
        return Written(self.copied(members), first, len(self.tokens))

    def copied(self, members):
        symbols = []
        for member in members:
            if self.spacing == "%preserve" and members[0].first < member.first < member.last:
                symbols += filter(None, [self.trivia[member.first]])
            symbols += member.symbols
        return symbols

    def of_phrase(self, phrase, items, fresh):
        symbols = []
        for word in phrase.words:
            parts = [self.of_element(*element, items, fresh) for element in word]
            symbols += [symbol for part in parts if part for symbol in (GLUE, *part)][1:]
        return symbols and [GLUE] * phrase.attaches_left + symbols + [GLUE] * phrase.attaches_right

    def of_element(self, kind, operand, items, fresh):
        match kind:
            case "item":
                return items[operand].symbols
            case "text":
                text = self.source(items[operand].first, items[operand].last)
            case "literal":
                text = operand
            case "fresh":
                text = fresh[operand] = fresh.get(operand) or str(next(self.numbers))
            case "trim":
                text = self.joined(self.of_phrase(operand, items, fresh)).strip()
            case "host":
                self.calls.append(self.joined(self.of_phrase(operand, items, fresh)))
                text = f"<{self.calls[-1]}>"
        return [text] if text else []

    def source(self, first, last):
        return "".join(self.trivia[index] + self.tokens[index] for index in range(first, last)).lstrip()

    def joined(self, symbols):
        output, previous = "", GLUE
        for symbol in symbols:
            if self.spacing == '%join " "' and previous and symbol and " " not in (previous[-1], symbol[0]):
                output += " "
            output += symbol or ""
            previous = symbol
        return output


@pytest.mark.filterwarnings("ignore:.*`earley` parser runs it")
@pytest.mark.parametrize("spacing", ["", '%join " "', "%preserve"])
def test_a_random_spec_translates_as_its_text_says(spacing):
    random, calls = Random(spacing), []
    functions = {"host": lambda text: calls.append(text) or f"<{text}>"}
    for _ in range(25):
        start = random_alternative(random, 2, count())
        spec = f'start: {spell([start])}\n%ignore " "\n%function host\n{spacing}'
        translator = sdt.loads(spec, functions=functions)
        for _ in range(8):
            wanted = Derivation(random, start, spacing)
            calls.clear()
            assert (translator.translate(wanted.input), calls) == (wanted.output, wanted.calls), (spec, wanted.input)
