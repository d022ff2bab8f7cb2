"""Random specs with context and layout, and random derivations in them.

A spec is a small tree of its own, so that its judge shares neither desugaring nor lowering with sdt. A template is a
list of parts and "~". A part is a tuple that starts with its kind; `spelled_part` shows them all.
"""

import json
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

TERMINALS = {  # name: pattern, texts
    "W": (r"/[abé_]+/", ["a", "a", "a", "b", "b", "é", "ab", "a_b", "ébaab"]),
    "S": (r"/'[^']*'/", ["''", "'a b'", "'a\nb'", "'\n\n𝒜'"]),
    "L": (r"/<[^>]*>\n/", ["<>\n", "<a\n>\n"]),
}
GAPS = ["", "", " ", " ", " ", "\n", "\n ", "\n\n", " #c# ", " #d#\n", "\n#é#\n", "\n #e# #f#\n #g\nh#\n", "\n#i#\n\n"]
TABLES = ("p", "q")
GATHERED = ("g", "h")
_KEYS = ("a", "a", "a", "a", "b", "é", "0")
_TEXTS = (*_KEYS, "x", "Yz", "<é>", "long_text", " ", "\n", "\n", " p", "q\n", "r\n\ns", "")
_PATTERNS = (
    "a", "[ab]+", "a|ab", "a*", r"\w+", r"\d", ".", "(?s).*", "é.?", "a+?b?", r"\s+", "(?i)[a-z]", "_[a-z]", "b$", "^a",
    r"\ba", "(?<=a)b", "a(?!b)", r"(a)\1", r"(.)b?\1?", "(?<!ab)[ab]", "|a", "(?m)^.", "[^a]{2}",
)  # fmt: skip
_FUNCTIONS = (("upper",), ("lower",), ("trim",), ("quote",), ("slice", 1), ("replace", "a", "A\n"), ("length",))
_SOFTS = (
    (),
    (),
    (" ",),
    (" ",),
    ("", ",\n"),
    ("; ", "\n\n"),
    ("é", "--"),
    ("", "-----"),
    ("-----", ""),
    ("", ""),
    (" ", "\n> "),
    ("\n", "\n"),
)
FEATURES = ("named", "gather", "tables", "later", "choice", "errors", "comments", "hosts", "layout", "functions")


class Item(NamedTuple):
    symbol: object  # a Rule, a terminal's name, or a literal in its quotes
    suffix: str = ""
    label: str | None = None


class Alternative(NamedTuple):
    items: list
    template: list | None
    named: dict  # in the order written


@dataclass(eq=False)
class Rule:
    name: str | None  # None for a group
    names: set  # its named translations, but for the gathered ones
    may_be_empty: bool = False
    alternatives: list = field(default_factory=list)  # the first one refers only to later rules


class Spec(NamedTuple):
    rules: list  # the first is the start
    scopes: dict  # for each table, the names of its rules
    gathered: tuple
    separator: str | None
    preserves: bool
    width: int

    def text(self):
        lines = ["%ignore /[ \\n]+/", "%ignore NOTE", "%function tick", "%function pair", f"%width {self.width}"]
        lines += ["%preserve"] * self.preserves + [f"%gather {name}" for name in self.gathered]
        lines += [f"%join {_quoted(self.separator)}"] if self.separator else []
        lines += [" ".join(["%table", name, *["in"] * bool(rules), *rules]) for name, rules in self.scopes.items()]
        lines += [f"{rule.name}: " + "\n | ".join(map(_spelled_alternative, rule.alternatives)) for rule in self.rules]
        lines += [f"{name}: {pattern}" for name, (pattern, _) in TERMINALS.items()]
        return "\n".join([*lines, "NOTE: /#[^#]*#/", ""])


def _quoted(text):
    return json.dumps(text, ensure_ascii=False)


def _spelled_alternative(alternative):
    words = []
    for symbol, suffix, label in alternative.items:
        if isinstance(symbol, Rule):
            symbol = symbol.name or "(" + " | ".join(map(_spelled_alternative, symbol.alternatives)) + ")"
        words.append(f"{label}=" * bool(label) + symbol + suffix)
    names = [item.label or f"${number}" for number, item in enumerate(alternative.items, 1)]
    text = " ".join(words) or "%empty"
    if alternative.template is not None:
        text += " => " + _spelled(alternative.template, names)
    return text + "".join(f" => .{name}: {_spelled(each, names)}" for name, each in alternative.named.items())


def _spelled(template, names):
    if isinstance(template, str):
        return f"/{template}/"
    return " ".join(part if part == "~" else spelled_part(part, names) for part in template) or "%empty"


def spelled_part(part, names):
    def call(function, templates, constants=()):
        return f"{function}({', '.join([*(_spelled(each, names) for each in templates), *map(_quoted, constants)])})"

    match part:
        case "literal", text:
            return _quoted(text)
        case "item", index:
            return names[index]
        case "named", index, name:
            return f"{names[index]}.{name}"
        case "fresh", name:
            return f"@{name}"
        case ("matched",):
            return "$0"
        case "source", function, index:
            return f"{function}({names[index]})"
        case "call", function, templates, constants:
            return call(function, templates, constants)
        case "table", table, method, templates:
            return call(f"{table}.{method}", templates)
        case "cases", function, subject, arms, default:
            cases = [f"{_spelled(case, names)} => {_spelled(arm, names)}" for case, arm in arms]
            last = [] if default is None else [_spelled(default, names)]
            return f"{function}({', '.join([_spelled(subject, names), *cases, *last])})"


def random_context_spec(random, features=None):
    """Keywords keep groups free of conflicts, so they run where they complete. The rules may yet have conflicts."""
    return _Generator(random, features or {each for each in FEATURES if random.random() < 0.5}).spec()


class _Generator:
    def __init__(self, random, features):
        self.random, self.features = random, features
        self.keywords = (f'"{chr(65 + number % 26)}{number // 26 or ""}:"' for number in count())
        self.labels = (f"i{number}" for number in count())
        self.gathered = GATHERED[: random.randint(1, 2)] if "gather" in features else ()
        self.tables = TABLES[: random.randint(1, 2)] if features & {"tables", "later"} else ()

    def chance(self, probability):
        return self.random.random() < probability

    def spec(self):
        random = self.random
        rules = [self.rule(f"r{number}", number > 0 and self.chance(0.25)) for number in range(random.randint(1, 3))]
        for index, rule in enumerate(rules):
            sources = [[next(self.keywords), *self.items(rules[index + 1 :], 1)]]
            sources += [[next(self.keywords), *self.items(rules, 1)] for _ in range(random.randint(1, 2))]
            sources += [[rule, next(self.keywords), *self.items(rules[index + 1 :], 1)]] * self.chance(0.3)
            sources += [[]] * rule.may_be_empty
            sources += [[each] for each in rules[index + 1 : index + 2] if not each.may_be_empty and self.chance(0.3)]
            rule.alternatives = [self.alternative(rule, items) for items in sources]
        start = Rule("start", set())
        start.alternatives = [self.alternative(start, [Item(rules[0], random.choice("**+"))])]
        rules.insert(0, start)
        scopes = {table: [rule.name for rule in rules if self.chance(0.5)] for table in self.tables}
        separator = random.choice([None, None, None, " ", " ", "_", ", ", "\n"])
        preserves = separator is None and self.chance(0.4)
        return Spec(rules, scopes, self.gathered, separator, preserves, random.choice([1, 6, 10, 16, 30, 80]))

    def rule(self, name, may_be_empty=False):
        return Rule(name, {each for each in "vw" if "named" in self.features and self.chance(0.6)}, may_be_empty)

    def items(self, rules, depth):
        items = []
        for _ in range(self.random.choice([0, 1, 1, 2, 2, 3] if depth else [0, 1, 1, 2])):
            if is_group := depth and self.chance(0.25):
                symbol = self.group(rules)
            else:
                symbol = self.random.choice(rules if rules and self.chance(0.5) else "WWWWSL")
            is_rule = isinstance(symbol, Rule)
            suffix = "" if is_rule and symbol.may_be_empty else self.random.choice(["?", "*", "+", "~2", *[""] * 6])
            items.append(Item(symbol, suffix))
            if suffix or (is_rule and not is_group):
                items.append(next(self.keywords))
        return items

    def group(self, rules):
        group = self.rule(None, self.chance(0.1))
        if group.may_be_empty:
            group.names.add("w")  # so it is a rule of its own, and has a place, even if it has no effects
        if group.may_be_empty or self.chance(0.2):
            sources = [[] if group.may_be_empty else ["W"]]
        else:
            sources = [[next(self.keywords), *self.items(rules, 0)] for _ in range(self.random.randint(1, 2))]
        group.alternatives = [self.alternative(group, items) for items in sources]
        return group

    def alternative(self, rule, source):
        items = [each if isinstance(each, Item) else Item(each) for each in source]
        items = [item._replace(label=next(self.labels) if self.chance(0.3) else None) for item in items]
        if items and self.chance(0.15):
            template = [self.item(items)]
        else:
            template = None if self.chance(0.2) else self.template(items, 3, self.random.randint(1, 5))
        only = passed_item(Alternative(items, template, {}))
        passed = set() if only is None else _names_of(items[only])
        names = [name for name in sorted(rule.names) if name not in passed or self.chance(0.2)]
        names += [name for name in self.gathered if self.chance(0.4)]
        self.random.shuffle(names)
        return Alternative(items, template, {name: self.template(items, 2) for name in names})

    def item(self, items):
        weights = [1 if str(item.symbol)[0] == '"' else 8 if isinstance(item.symbol, Rule) else 4 for item in items]
        return "item", self.random.choices(range(len(items)), weights)[0]

    def template(self, items, depth, length=None, in_replace=False):
        parts = []
        for _ in range(length or self.random.choice([0, 1, 1, 1, 1, 2, 2, 3])):
            parts += ["~"] * self.chance(0.12) + [self.part(items, depth, in_replace)]
        return parts + ["~"] * (bool(parts) and self.chance(0.1))

    def part(self, items, depth, in_replace):
        random, features = self.random, self.features

        def inner(length=None, in_replace=in_replace):
            return self.template(items, depth - 1, length, in_replace)

        def key():
            words = [("item", index) for index, item in enumerate(items) if item.symbol == "W"]
            return inner() if self.chance(0.15) else [random.choice([*words * 6, *(("literal", k) for k in _KEYS)])]

        if in_replace and self.chance(0.4):
            return ("matched",)
        kinds = {"literal": 3, "fresh": 0.5, "item": 6 * bool(items), "source": 0.5 * bool(items)}
        kinds |= {"named": 3, "gather": 1, "comments": 2 * bool(items), "layout": 3}
        if depth > 0:
            kinds |= {"tables": 6, "later": 5, "choice": 2, "errors": 0.1, "hosts": 1, "layout": 8, "functions": 1}
        kinds = {kind: weight for kind, weight in kinds.items() if kind in features or kind not in FEATURES}
        may_fail = "errors" in features and self.chance(0.3)
        match random.choices(list(kinds), list(kinds.values()))[0]:
            case "item":
                return self.item(items)
            case "fresh":
                return "fresh", random.choice("mn")
            case "source":
                index = self.item(items)[1]
                is_token = isinstance(items[index].symbol, str) and not items[index].suffix
                return "source", "line" if is_token and self.chance(0.3) else "text", index
            case "comments":
                return "source", "comments", self.item(items)[1]
            case "named" if found := [(i, name) for i, item in enumerate(items) for name in sorted(_names_of(item))]:
                return "named", *random.choice(found)
            case "gather" if items:
                return "named", self.item(items)[1], random.choice(self.gathered)
            case "tables" | "later" as kind:
                reads = "get" if kind == "tables" else "later"
                method = random.choice(["set", "set", "add" if "errors" in features else "set", reads, reads])
                if self.chance(0.15):
                    return "table", random.choice(self.tables), "next", []
                arguments = [key()] if may_fail and method == reads else [key(), inner()]
                return "table", random.choice(self.tables), method, arguments
            case "choice" if self.chance(0.6):
                arms = [
                    (random.choice([key(), random.choice(_PATTERNS)]), inner()) for _ in range(random.randint(1, 3))
                ]
                return "cases", "match", key(), arms, None if may_fail else inner()
            case "choice":
                cases = [*_PATTERNS, *([("literal", text)] for text in _TEXTS if text)]
                arms = [(random.choice(cases), inner(None, True)) for _ in range(random.randint(1, 3))]
                return "cases", "replace", random.choice([key, inner])(), arms, None
            case "errors":
                return "call", "error", [[("literal", "bad"), *inner()]], ()
            case "hosts":
                return ("call", "tick", [inner()], ()) if self.chance(0.6) else ("call", "pair", [inner(), inner()], ())
            case "functions":
                function, *constants = random.choice(_FUNCTIONS)
                return "call", function, [inner()], constants
            case "layout" if depth <= 0 or self.chance(0.4):
                return "call", "soft", [], random.choice(_SOFTS)
            case "layout":
                function = random.choice(["group"] * 4 + ["nest"] * 3 + ["indent"])
                constants = () if function == "group" else random.choice([(), ("  ",), ("é ",), ("",)])
                return "call", function, [inner(random.choice([None, 3, 4]))], constants
        return "literal", random.choice(_TEXTS)


def _names_of(item):
    return item.symbol.names if isinstance(item.symbol, Rule) else set()


def passed_item(alternative):
    """The index of the item that is the whole main translation, or None."""
    match alternative.template:
        case None if len(alternative.items) == 1:
            return 0
        case [("item", index)]:
            return index


class Token(NamedTuple):
    text: str
    start: int


class Node(NamedTuple):
    rule: Rule
    alternative: Alternative
    members: list  # for each item, its tokens or nodes
    first: int  # it covers tokens[first:last]
    last: int


class Derivation(NamedTuple):
    root: Node
    tokens: list
    text: str


def random_derivation(random, spec, size):
    """It stops growing at about `size` tokens."""
    tokens, text = [], random.choice(GAPS)

    def derive(symbol, depth):
        nonlocal text
        if isinstance(symbol, str):
            word = random.choice(TERMINALS[symbol][1]) if symbol in TERMINALS else symbol.strip('"')
            tokens.append(Token(word, len(text)))
            text += word + (random.choice(GAPS) or " " * (symbol == "W"))
            return tokens[-1]
        may_grow = len(tokens) < size and depth < 12
        alternative = random.choice(symbol.alternatives) if may_grow or not symbol.name else symbol.alternatives[0]
        first, members = len(tokens), []
        for item in alternative.items:
            least, most = {"": (1, 1), "?": (0, 1), "*": (0, 3), "+": (1, 3), "~2": (2, 2)}[item.suffix]
            times = random.randint(least, most) if len(tokens) < size and may_grow else least
            members.append([derive(item.symbol, depth + 1) for _ in range(times)])
            while depth == 0 and len(tokens) < size:
                members[-1].append(derive(item.symbol, 1))
        return Node(symbol, alternative, members, first, len(tokens))

    return Derivation(derive(spec.rules[0], 0), tokens, text)
