"""Random grammars in EBNF, and brute force that finds a text's trees. It shares nothing with sdt's desugaring.

An expression is a terminal's spelling, or a tuple that starts with its kind. A tree is a token's number, or a pair of a
rule's name and its children.
"""

from itertools import islice, product

TERMINALS = {'"a"': ["a"], '"b"': ["b"], '"é"': ["é"], '"("': ["("], '","': [","], "W": ["x", "𝒜x", "xx語"]}
_DEFINITIONS = ["W: /[x𝒜語]+/", "%ignore /[ \\n]+/", "%ignore /#[^#]*#/"]
_GAPS = [" ", " ", " ", "\n", "\r\n", "\r", " #é\n𝒜# "]
_BOUNDS = {"?": (0, 1), "*": (0, None), "+": (1, None), "~2": (2, 2), "~0..2": (0, 2), "~1..3": (1, 3)}
_TEMPLATES = ["%empty", "boom($1)", 'error("ran")', 't.get("none")', "$1 $1", "$1", "group(text($1) @n)", "t.later($1)"]


def random_rules(random):
    """For each rule its alternatives, the first of which refers only to later rules. `many` has the parameter `p`."""
    names = ["start", "r", "s", "u"][: random.randint(1, 4)]

    def sequence(rules, depth):
        return "sequence", [item(rules, depth) for _ in range(random.choice([0, 1, 1, 1, 2, 2, 2, 3]))]

    def item(rules, depth):
        atom = ("rule", random.choice(rules)) if rules and random.random() < 0.45 else random.choice(list(TERMINALS))
        if random.random() < 0.08:
            atom = "instance", atom
        elif depth and random.random() < 0.2:
            atom = "choice", [sequence(rules, depth - 1) for _ in range(random.randint(1, 2))]
            if random.random() < 0.25:
                return "brackets", atom
        return ("repeat", atom, random.choice(list(_BOUNDS))) if random.random() < 0.25 else atom

    return {
        name: [sequence(rules, 2) for rules in [names[index + 1 :], *[names] * random.randint(0, 2)]]
        for index, name in enumerate(names)
    }


def _body_of_instance(argument):
    return "sequence", [argument, ("repeat", ("sequence", ['","', argument]), "*")]


def _spelled(expression):
    match expression:
        case "rule", name:
            return name
        case "instance", argument:
            return f"many{{{_spelled(argument)}}}"
        case "sequence", items:
            return " ".join(map(_spelled, items))
        case "choice", alternatives:
            return f"({' | '.join(map(_spelled, alternatives))})"
        case "brackets", choice:
            return f"[{_spelled(choice)[1:-1]}]"
        case "repeat", item, suffix:
            return _spelled(item) + suffix
    return expression


def lark_grammar(rules):
    lines = [f"{name}: {' | '.join(map(_spelled, alternatives))}" for name, alternatives in rules.items()]
    return "\n".join([*lines, 'many{p}: p ("," p)*', *_DEFINITIONS, ""])


def decorated_spec(random, rules):
    """The grammar, with what must leave its trees alone: templates, directives, and Lark's marks for shaping them."""

    def alternative(sequence):
        template = random.choice(_TEMPLATES) if sequence[1] else '"nothing"'
        return _spelled(sequence) + random.choice(["", "", " -> alias" * bool(sequence[1]), f" => {template}"])

    lines = [f"{random.choice(['', '?', '!'])}{name}: {' | '.join(map(alternative, rules[name]))}" for name in rules]
    lines += ['many{p}: p ("," p)*', "%function boom", "%table t", random.choice(["", "%preserve", '%join " "'])]
    return "\n".join([*lines, *_DEFINITIONS, ""])


def random_terminals(random, rules):
    """A sentence. After a few steps it takes the shortest way out."""
    steps = iter(range(12, 0, -1))

    def derive(expression):
        match expression:
            case "rule", name:
                return derive(random.choice(rules[name]) if next(steps, 0) else rules[name][0])
            case "instance", argument:
                return derive(_body_of_instance(argument))
            case "sequence", items:
                return [terminal for item in items for terminal in derive(item)]
            case "choice", alternatives:
                return derive(random.choice(alternatives))
            case "brackets", choice:
                return derive(("repeat", choice, "?"))
            case "repeat", item, suffix:
                least, most = _BOUNDS[suffix]
                return derive(("sequence", [item] * (random.randint(least, most or 3) if next(steps, 0) else least)))
        return [expression]

    return derive(("rule", "start"))


def written(random, terminals):
    """A text, and the span of each token."""
    text, spans = random.choice(["", "", "\ufeff", "\ufeff\r\n", *_GAPS]), []
    for terminal in terminals:
        word = random.choice(TERMINALS[terminal])
        spans.append((len(text), len(text) + len(word)))
        text += word + random.choice(_GAPS)
    return text[: spans[-1][1]] if spans and random.random() < 0.5 else text, spans


def two_trees(rules, terminals):
    """The trees of a text, or two of them. A fixed point, so that a cycle gives its second tree too."""
    found, has_grown = {}, True  # for a node's name, body and start: for each stop, rows of children

    def add(ends, stop, rows):
        ends[stop] = list(islice(dict.fromkeys([*ends.get(stop, ()), *rows]), 2))

    def union(*several):
        ends = {}
        for each in several:
            for stop, rows in each.items():
                add(ends, stop, rows)
        return ends

    def followed(ends, expression):
        joined = {}
        for middle, heads in ends.items():
            for stop, tails in read(expression, middle).items():
                add(joined, stop, (head + tail for head, tail in product(heads, tails)))
        return joined

    def node(name, body, start):
        nonlocal has_grown
        if (key := (name, id(body) if name != "many" else _spelled(body), start)) not in visited:
            visited.add(key)
            before = found.setdefault(key, {})
            found[key] = union(before, read(body, start))
            has_grown |= found[key] != before
        return {stop: [((name, row),) for row in rows] for stop, rows in found[key].items()}

    def read(expression, start):
        ends = {start: [()]}
        match expression:
            case "rule", name:
                return node(name, bodies[name], start)
            case "instance", argument:
                return node("many", _body_of_instance(argument), start)
            case "sequence", items:
                for item in items:
                    ends = followed(ends, item)
                return ends
            case "choice", alternatives:
                return union(*(read(each, start) for each in alternatives))
            case "brackets", choice:
                return union(ends, read(choice, start))
            case "repeat", item, suffix:
                least, most = _BOUNDS[suffix]
                ends = read(("sequence", [item] * least), start)
                while most != least and (more := union(ends, followed(ends, item))) != ends:
                    ends, least = more, least + 1
                return ends
        return {start + 1: [(start,)]} if terminals[start : start + 1] == [expression] else {}

    bodies = {name: ("choice", alternatives) for name, alternatives in rules.items()}
    while has_grown:
        visited, has_grown = set(), False
        whole = read(("rule", "start"), 0)
    return [tree for (tree,) in whole.get(len(terminals), [])]
