"""Random terminals, and the rule for tokens written out with `re`, to judge the scanner by."""

import re
import unicodedata
from pathlib import Path

import lark

from sdt.compiler.lexer import build_scanner
from sdt.runtime.scanner import Scanner
from sdt.runtime.scanner_tables import CAREFUL, SKIP, TOKEN
from sdt.scheme.grammar import END_TERMINAL, Terminal

CHARACTERS = "aaabbbAc1  \n-é→𝒜\u0301"
ATOMS = [*"aaabbbc1 é→𝒜.-", r"\n", r"\w", r"\W", r"\s", r"\d", "[ab]", "[^a]", r"[^\sb]"]
ANCHORS = ["^", "$", r"\b", r"\B", r"\A", r"\Z"]
QUANTIFIERS = ["*", "+", "?", "*?", "+?", "??", "{2}", "{1,2}", "{0,3}?", "{2,}"]
COMMON_PATTERNS = [r"\w+", "[ab]+", r"\s+", " +", " ", r"\d+", "a+b", "[ab ]+c", r"(.)\1", "-.*?-", r"\S+"]


def literal(text, **traits):
    pattern = f"(?i:{re.escape(text)})" if traits.get("ignores_case") else re.escape(text)
    return Terminal(f'"{text}"', pattern, text, **traits)


def literals(texts, **traits):
    """A terminal such as `"a" | "ab"`."""
    source = "|".join(map(re.escape, sorted(texts, key=len, reverse=True)))
    return Terminal(f"/{source}/", source, made_of=frozenset(texts), **traits)


def pattern(source, **traits):
    return Terminal(f"/{source}/", source, **traits)


def everything(terminals):
    return (1 << len(terminals)) - 1


def scanner_of(*terminals, unskippable=0):
    """A scanner whose one mode holds all the terminals."""
    return Scanner(build_scanner(terminals, [everything(terminals)], unskippable))


def random_pattern(random, depth=3):
    def inner():
        return random_pattern(random, depth - 1)

    makers = [
        (3, lambda: random.choice(ATOMS)),
        (1, lambda: random.choice(ANCHORS)),
        (0.5, lambda: f"(?<{random.choice('=!')}{random.choice(ATOMS)})"),
    ]
    if depth:
        makers += [
            (8, lambda: inner() + inner()),
            (3, lambda: f"(?:{inner()}|{inner()})"),
            (5, lambda: f"(?:{inner()}){random.choice(QUANTIFIERS)}"),
            (1.5, lambda: f"(?{random.choice('=!')}{inner()})"),
            (1, lambda: f"(?{random.choice('imsa')}:{inner()})"),
        ]
    weights, functions = zip(*makers, strict=True)
    return random.choices(functions, weights)[0]()


def random_text(random, longest, characters=CHARACTERS):
    return "".join(random.choices(characters, k=random.randint(1, longest)))


def random_terminals(random):
    terminals = [END_TERMINAL]
    for _ in range(random.randint(1, 6)):
        traits = {"priority": random.choice([0, 0, 0, 0, 0, 1, -1]), "ignored": random.random() < 0.25}
        kind = random.random()
        if kind < 0.15:
            text = random_text(random, 3)
            terminals.append(literals([text, text[:1], random_text(random, 2)], **traits))
        elif kind < 0.4:
            terminals.append(literal(random_text(random, 3), ignores_case=random.random() < 0.2, **traits))
        elif kind < 0.75:
            terminals.append(pattern(random.choice(COMMON_PATTERNS), **traits))
        else:
            parts = [random.choice(ATOMS), random_pattern(random)]
            terminals.append(pattern("".join(random.sample(parts, 2)), **traits))
    return terminals


def random_modes(random, terminals):
    return [everything(terminals), *(random.getrandbits(len(terminals)) for _ in range(2))]


def byte_offsets(text):
    """Of each character, and of the end."""
    return [len(text[:index].encode()) for index in range(len(text) + 1)]


def matches_by_the_rule(terminals, candidates, text, index):
    """The matches at a character, best first, with their ends in bytes."""
    ends = {}
    for number, terminal in enumerate(terminals):
        match = terminal.pattern and re.compile(terminal.pattern).match(text, index)
        if match and match.end() > index:
            ends[number] = match.end()
    used_patterns = [each.pattern for each in terminals if each.pattern and not each.literals and not each.ignored]

    def is_word(at):
        return 0 <= at < len(text) and (re.match(r"\w", text[at]) or unicodedata.category(text[at]).startswith("M"))

    def only_starts_a_word(end):
        starts = [start for start in (index, max(index, text.rfind(" ", index, end) + 1)) if not is_word(start - 1)]
        longer = (re.compile(source).match(text, start) for source in used_patterns for start in starts)
        return is_word(end - 1) and is_word(end) and any(match and match.end() > end for match in longer)

    def rank(number):
        terminal = terminals[number]
        kind = 0 if terminal.literal else 1 if terminal.made_of else 2
        return -terminal.priority, -ends[number], terminal.ignored, kind, number

    for number in [number for number in ends if terminals[number].literals]:
        choices = [index + len(each) for each in terminals[number].made_of if text.startswith(each, index)]
        ends[number] = max((end for end in choices or [ends[number]] if not only_starts_a_word(end)), default=None)
    found = [number for number in ends if candidates >> number & 1 and ends[number]]
    return [(number, len(text[: ends[number]].encode())) for number in sorted(found, key=rank)]


def walk_fast_path(scanner, mode, data, position):
    """The cell that the fast path stops at, and where."""
    state = scanner.starts[mode]
    words = iter(scanner.tables.looks_behind)
    rows_behind = {(start, column): row for start, column, row in zip(words, words, words, strict=True)}
    while position < len(data):
        column, width = scanner.character_at(data, position)
        if (state, column) in rows_behind and position > 0 and data[position - 1] < 0x80:
            state, column = rows_behind[state, column], scanner.ascii_classes[data[position - 1]]
        state = scanner.fast[state * scanner.class_count + column]
        if state < 0:
            return state, position + width if state == SKIP else position
        position += width
    return CAREFUL, position


def cut(scanner, data, mode=0):
    """The tokens, as a runtime cuts them, and how many took the careful path."""
    scan, tokens, position, careful = scanner.begin(), [], 0, 0
    while position < len(data):
        cell, end = walk_fast_path(scanner, mode, data, position)
        if cell == CAREFUL:
            careful += 1
            terminal, end = scan.matches(data, position, scanner.modes[mode], True)[0]
            tokens.append((terminal, position, end))
        elif cell != SKIP:
            tokens.append((TOKEN - cell, position, end))
        position = end
    return tokens, careful


def lark_terminals(name):
    """The terminals of one of Lark's bundled grammars, used or not, less the fragments that match the empty text."""
    source = (Path(lark.__file__).parent / "grammars" / f"{name}.lark").read_text(encoding="utf-8")
    grammar, _ = lark.load_grammar.load_grammar(source, name, [], False)
    named = [str(name) for name, _ in grammar.term_defs]
    definitions, _, ignored = grammar.compile([str(rule[0]) for rule in grammar.rule_defs], named)
    return [
        Terminal(
            each.name,
            each.pattern.to_regexp(),
            each.pattern.value if each.pattern.type == "str" else None,
            priority=each.priority,
            ignored=each.name in ignored,
        )
        for each in definitions
        if each.pattern.min_width
    ]
