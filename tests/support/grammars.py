"""Small grammars for tests, and brute force to judge parsers by."""

import re
from functools import cache
from itertools import product

from sdt.runtime.protocol import END, SHIFT
from sdt.scheme.grammar import END_TERMINAL, Grammar, Nonterminal, Production, Terminal


def grammar_of(text):
    """Read "S: a S b | ; T: c". A name that has no rule is a literal terminal; the first rule is the start."""
    rules = [rule.split(":", 1) for rule in text.split(";") if rule.strip()]
    pairs = [(left.strip(), right.split()) for left, rights in rules for right in rights.split("|")]
    lefts = list(dict.fromkeys(left for left, _ in pairs))
    literals = list(dict.fromkeys(name for _, right in pairs for name in right if name not in lefts))
    numbers = {name: number for number, name in enumerate(literals + lefts, 1)}
    return Grammar(
        (END_TERMINAL, *(Terminal(name, re.escape(name), name) for name in literals)),
        tuple(map(Nonterminal, lefts)),
        tuple(
            Production(numbers[left], tuple(numbers[name] for name in right), index)
            for index, (left, right) in enumerate(pairs)
        ),
        numbers[lefts[0]],
    )


def random_rules(random, terminals="abc", nonterminals="SAB", longest=3, empty=True):
    """{left: [right sides]} of a reduced grammar whose start is the first nonterminal."""
    while True:
        names = nonterminals[: random.randint(1, len(nonterminals))]
        rules = {
            left: list(
                dict.fromkeys(
                    tuple(random.choices(terminals + names, k=random.randint(0 if empty else 1, longest)))
                    for _ in range(random.randint(1, 3))
                )
            )
            for left in names
        }
        productive, reachable = set(terminals), {names[0]}
        for _ in names:
            productive |= {left for left in names if any(productive.issuperset(right) for right in rules[left])}
            reachable |= {name for left in reachable & set(names) for right in rules[left] for name in right}
        if set(names) <= productive & reachable:
            return rules


def random_grammar(random, **shape):
    rules = random_rules(random, **shape)
    return grammar_of(";".join(f"{left}: {'|'.join(map(' '.join, rights))}" for left, rights in rules.items()))


def has_cycle(grammar):
    """Whether some symbol derives just itself."""
    empty = set()
    for _ in grammar.nonterminals:
        empty |= {rule.left for rule in grammar.productions if empty.issuperset(rule.right)}
    steps = {
        (rule.left, symbol)
        for rule in grammar.productions
        for position, symbol in enumerate(rule.right)
        if empty.issuperset(rule.right[:position] + rule.right[position + 1 :])
    }
    for _ in grammar.nonterminals:
        steps |= {(top, bottom) for top, middle in steps for other, bottom in steps if middle == other}
    return any(top == bottom for top, bottom in steps)


def language(grammar, longest):
    """Every sentence of at most `longest` tokens, as tuples of terminals."""
    derived = [{(symbol,)} if grammar.is_terminal(symbol) else set() for symbol in range(grammar.symbol_count)]
    size = -1
    while size != (size := sum(map(len, derived))):
        for production in grammar.productions:
            texts = {()}
            for symbol in production.right:
                texts = {text + more for text in texts for more in derived[symbol] if len(text + more) <= longest}
            derived[production.left] |= texts
    return derived[grammar.start]


def all_texts(grammar, longest):
    """Every string of the grammar's terminals up to a length, in the language or not."""
    terminals = [number for number, terminal in enumerate(grammar.terminals) if number and not terminal.ignored]
    return [text for length in range(longest + 1) for text in product(terminals, repeat=length)]


def derivations(grammar, text):
    """The events of every derivation of `text` in which no symbol derives itself over the same tokens."""

    @cache
    def of_symbol(symbol, start, stop, above):
        if grammar.is_terminal(symbol):
            return [(SHIFT,)] if text[start:stop] == (symbol,) else []
        if symbol in above:
            return []
        return [
            (*events, number)
            for number in grammar.productions_of[symbol]
            for events in of_sequence(grammar.productions[number].right, start, stop, stop - start, above | {symbol})
        ]

    @cache
    def of_sequence(symbols, start, stop, whole, above):
        if not symbols:
            return [()] if start == stop else []
        return [
            head + tail
            for cut in range(start, stop + 1)
            for tail in of_sequence(symbols[1:], cut, stop, whole, above)
            for head in of_symbol(symbols[0], start, cut, above if cut - start == whole else frozenset())
        ]

    return of_symbol(grammar.start, 0, len(text), frozenset())


def read(parser, text, log=None):
    """The finished parse of a tuple of terminals, or None if it is rejected."""
    parse = parser.start(log)
    return parse if all(parse.advance(terminal) for terminal in (*text, END)) else None


def terminals_of(grammar, text):
    """The terminals for names parted by spaces."""
    numbers = {terminal.name: number for number, terminal in enumerate(grammar.terminals)}
    return tuple(numbers[name] for name in text.split())
