"""A seeded, SQL-like LR(1) grammar of the size of PostgreSQL's, with valid and spoilt inputs.

What makes such a grammar costly is that most of its keywords are unreserved: they may stand wherever a name may.
"""

from __future__ import annotations

from random import Random

Rules = dict[str, list[list[str]]]  # for each rule, its alternatives; a literal is in double quotes

_HEAD = r"""%ignore /[ \t\n]+/ | /--[^\n]*/
%left "or"i
%left "and"i
%right "not"i
%left "=" "<" ">" "<=" ">=" "<>"
%left "+" "-" "||"
%left "*" "/" "%"
%left "::"
NAME: /[a-z_][a-z_0-9]*/i
NUMBER: /[0-9]+(\.[0-9]+)?/
STRING: /'[^'\n]*'/
start: (statement ";")*
"""
_OPERATORS = ("or", "and", "=", "<", ">", "<=", ">=", "<>", "+", "-", "||", "*", "/", "%")
# The first alternative of each rule leads to a shortest sentence.
_CORE = """
query: "select" targets | "select" targets "from" sources | "select" targets "from" sources "where" expression
targets: target | targets "," target
target: expression | expression "as" name
sources: source | sources "," source
source: path | path "as" name | "(" query ")" "as" name
expression: operand | "not" expression | "-" expression | expression "::" name
operand: NUMBER | STRING | path | path | path "(" ")" | path "(" expressions ")" | "(" expression ")" | "(" query ")"
expressions: expression | expressions "," expression
path: name | path "." name
names: name | names "," name
name: NAME | NAME | NAME | unreserved
"""
_VERBS = ("create", "alter", "drop", "grant", "revoke", "comment", "copy", "set")
_ARGUMENTS = ("name", "path", "NUMBER", "STRING", '"(" names ")"', '"(" expression ")"', '"=" name')
_DEEPEST = 7  # below this depth, a sentence takes each rule's first alternative


class LargeGrammar:
    """By default about 3,000 productions, 450 keywords and 6,000 LR states."""

    def __init__(self, keywords: int = 430, commands: int = 180, seed: int = 1) -> None:
        random = Random(seed)
        words = _words(random, keywords)
        rules: Rules = {}
        for line in _CORE.strip().splitlines():
            name, alternatives = line.split(": ", 1)
            rules[name] = [alternative.split() for alternative in alternatives.split(" | ")]
        rules["expression"] += [["expression", f'"{operator}"', "expression"] for operator in _OPERATORS]
        rules["unreserved"] = [[word] for word in words]
        rules["statement"] = [["query"]]
        for number, subject in enumerate(random.sample(words, commands)):
            command, options, option = (f"{kind}_{number}" for kind in ("command", "options", "option"))
            rules["statement"].append([command])
            rules[command] = [[f'"{verb}"', subject, "path", options] for verb in random.sample(_VERBS, 2)]
            rules[options] = [[option], [options, option]]
            rules[option] = [
                [word, *random.sample(words, random.randint(0, 2)), *random.choice(_ARGUMENTS).split()]
                for word in random.sample(words, 9)
            ]
        self._rules = rules

    @property
    def spec(self) -> str:
        lines = (
            f"{name}: " + "\n  | ".join(dict.fromkeys(" ".join(map(_spelt, each)) for each in alternatives))
            for name, alternatives in self._rules.items()
        )
        return _HEAD + "\n".join(lines) + "\n"

    def valid(self, statements: int, seed: int = 1) -> str:
        """A statement on each line, half of them queries."""
        random = Random(seed)
        return "".join(" ".join(self._statement(random)) + "\n" for _ in range(statements))

    def spoilt(self, statements: int, mistakes: int, seed: int = 1) -> str:
        """The valid text, with a stray mark in each of `mistakes` evenly spaced statements."""
        random, lines = Random(seed), self.valid(statements, seed).splitlines()
        for number in range(mistakes):
            index = number * statements // mistakes
            tokens = lines[index].split()
            tokens.insert(random.randrange(1, len(tokens)), random.choice([")", "(", ", ,", "* *", "from from"]))
            lines[index] = " ".join(tokens)
        return "\n".join(lines) + "\n"

    def garbage(self, tokens: int, seed: int = 1) -> str:
        """The tokens of a valid text, in a random order."""
        return " ".join(Random(seed).choices(self.valid(100, seed).split(), k=tokens)) + "\n"

    def _statement(self, random: Random) -> list[str]:
        tokens, pending = [], [('";"', 0), (random.choice(["query", "statement"]), 0)]
        while pending:
            symbol, depth = pending.pop()
            if alternatives := self._rules.get(symbol):
                chosen = random.choice(alternatives) if depth < _DEEPEST else alternatives[0]
                pending += [(each, depth + 1) for each in reversed(chosen)]
            else:
                number = random.randrange(100)
                samples = {"NAME": f"t{number}", "NUMBER": str(number), "STRING": f"'s{number}'"}
                tokens.append(samples.get(symbol, symbol.strip('"')))
        return tokens


def _words(random: Random, count: int) -> list[str]:
    """Distinct keywords of two to four syllables."""
    words: dict[str, None] = {}
    while len(words) < count:
        syllables = (random.choice("bcdfglmnprstv") + random.choice("aeiou") for _ in range(random.randint(2, 4)))
        words['"' + "".join(syllables) + '"'] = None
    return list(words)


def _spelt(symbol: str) -> str:
    """Keywords match in any case."""
    return f"{symbol}i" if symbol.startswith('"') and symbol[1].isalpha() else symbol
