"""Specs for tests: reading one from a string, and making random ones."""

from sdt.files.specs import spec_from_text
from sdt.frontend import desugar, read_spec

_RULES = ("s", "t", "u")
_TERMINALS = ('"a"', '"b"', '"c"', '"("', '")"', '","', "N")
_TEXTS = ('"x"', '"Yz"', '"<é>"', '" "', '"\\n"', '" p"', '""')
_CALLS = (
    "upper({})", "lower({})", "trim({})", "slice({}, 1)", "slice({}, 1, -1)", 'replace({}, "a", "A ")', "indent({})",
    'indent({}, "> ")', "quote({})", "unescape({})", "xml({})",
)  # fmt: skip


def scheme_of(text, files=None, inlined=frozenset()):
    """`files` maps names to texts, which lie beside the spec."""
    beside = {f"/specs/{name}": content for name, content in (files or {}).items()}
    return desugar(read_spec(spec_from_text(text, "spec.sdt", "/specs/spec.sdt"), beside), inlined)


def random_spec(random, functions=False, preserve=False):
    """The text of a small valid spec, which may be ambiguous.

    Its tokens are a, b, c, brackets, the comma and N, a digit. It ignores spaces, line ends and NOTE, which is `#x#`.
    With `functions` it calls the built-ins and takes fresh numbers; it needs no host function.
    """
    names = _RULES[: random.randint(1, len(_RULES))]
    if preserve:
        spacing = random.choice(["%preserve", "%preserve NOTE"])
    else:
        spacing = random.choice(["", '%join " "', '%join " "', '%join "_"', '%join ", "'])
    lines = ["%ignore /[ \\n]+/", "%ignore NOTE", spacing]
    for index, name in enumerate(names):
        # The first alternative refers only to later rules, so each rule derives some text.
        reachable = [names[index + 1 :], *[names] * random.randint(0, 2)]
        alternatives = [_alternative(random, rules, functions, depth=2) for rules in reachable]
        lines.append(f"{name}: " + "\n | ".join(alternatives))
    return "\n".join([*lines, "N: /[0-9]/", "NOTE: /#[a-z]*#/", ""])


def _alternative(random, rules, functions, depth):
    items, references = [], []
    count = random.choice([0, 1, 1, 2, 2, 2, 3, 3] if depth == 2 else [1, 1, 2, 2])
    for position in range(1, count + 1):
        item = _item(random, rules, functions, depth)
        if random.random() < 0.25:
            label = f"l{depth}{position}"
            items.append(f"{label}={item}")
            references.append(label)
        else:
            items.append(item)
            references.append(random.choice([f"${position}", f"${position}", f"{{C{count - position + 1}}}"]))
    source = " ".join(items) or "%empty"
    return source if random.random() < 0.35 else f"{source} => {random_template(random, references, functions)}"


def _item(random, rules, functions, depth):
    if depth and random.random() < 0.22:
        inner = " | ".join(_alternative(random, rules, functions, depth - 1) for _ in range(random.choice([1, 1, 2])))
        return random.choice(["({})", "({})?", "[{}]", "({})*", "({})+"]).format(inner)
    atom = random.choice(rules if rules and random.random() < 0.35 else _TERMINALS)
    return atom + random.choice(["?", "*", "+", "~2", "~1..2", *[""] * 14])


def random_template(random, references, functions):
    parts = [reference for reference in references for _ in range(random.choice([0, 1, 1, 1, 1, 1, 2]))]
    if random.random() < 0.5:
        random.shuffle(parts)
    extras = list(_TEXTS)
    if functions:
        extras += ["@m", "@n", *(f"{function}({each})" for function in ("text", "line") for each in references)]
    for _ in range(random.randint(0, 2)):
        parts.insert(random.randint(0, len(parts)), random.choice(extras))
    while functions and parts and random.random() < 0.3:
        start = random.randrange(len(parts))
        stop = random.randint(start + 1, len(parts))
        parts[start:stop] = [random.choice(_CALLS).format(_phrase(random, parts[start:stop]))]
    return _phrase(random, parts) if parts else "%empty"


def _phrase(random, parts):
    def gap(chance):
        return " ~ " if random.random() < chance else " "

    return (gap(0.1) + parts[0] + "".join(gap(0.25) + part for part in parts[1:]) + gap(0.1)).strip()
