"""Reversing random specs. The oracle is brute force: every short source text, translated forwards."""

import re
import warnings
from collections import deque
from random import Random

import pytest

import sdt
from sdt.compiler.passes import compile_spec
from sdt.files.specs import spec_from_text
from sdt.runtime.protocol import END

OPERATORS = "+-*^<"


def random_reversible_spec(random):
    names = "stu"[: random.randint(1, 3)]
    lines = ['%ignore " "', random.choice(["", '%join " "', '%join " "', '%join "_"', '%join ", "'])]
    for index, name in enumerate(names):
        reachable = [names[index + 1 :], *[names] * random.randint(1, 2)]
        lines.append(f"{name}: " + " | ".join(random_alternative(random, rules, 1) for rules in reachable))
    return "\n".join([*lines, "N: /[0-9]/", "%prefer shift" * (random.random() < 0.5)])


def random_alternative(random, rules, depth):
    items, parts = [], []
    for position in range(1, random.choice([0, 1, 1, 2, 2, 2, 3, 3] if depth else [1, 2]) + 1):
        kind = random.random()
        if depth and kind < 0.15:
            items.append(random.choice(["({})", "[{}]", "({})*"]).format(random_alternative(random, rules, 0)))
        else:
            atoms = rules if rules and kind < 0.5 else ['"a"', '"b"', '"("', '")"', "N"]
            items.append(random.choice(atoms) + random.choice(["?", "*", "+", *[""] * 12]))
        if items[-1][0] not in '"N' or random.random() < 0.5:
            parts.append(f"${position}")
    source = " ".join(items) or "%empty"
    if random.random() < 0.25:
        return source
    parts += random.choices(['"x"', '"y"', '"xy"', '"a"', '"0"', '"\\n"', '" é"'], k=random.randint(0, 2))
    random.shuffle(parts)
    glued = "".join(f"{'~' * (random.random() < 0.12)} {part} " for part in parts) + "~" * (random.random() < 0.08)
    return f"{source} => {glued if parts else '%empty'}"


def random_operator_spec(random):
    """Prefix, postfix and infix operators in random order; some have no precedence, and shift."""
    lines = ['%ignore " "', '%join " "', "%prefer shift"]
    alternatives = ['"a"', '"(" e ")" => e']
    for operator in random.sample(OPERATORS, 3):
        if random.random() < 0.8:
            lines.append(f'%{random.choice(["left", "left", "right", "nonassoc"])} "{operator}"')
        forms = ['e "{0}" e => $1 $3 "{0}"'] * 3 + ['"{0}" e => e "pre{0}"', 'e "{0}" => e "post{0}"']
        alternatives.append(random.choice(forms).format(operator))
    if random.random() < 0.3:
        alternatives.append('e e => $1 $2 "apply"')
    return "\n".join([*lines, "e: " + " | ".join(alternatives)])


def deterministic(spec):
    try:
        with warnings.catch_warnings(action="ignore"):
            return sdt.loads(spec, parser="lr")
    except sdt.SpecError:
        return None


def fewest_tokens(spec, forward, budget):
    """The length of the shortest source of each output, by trying every viable prefix in order of length."""
    program = compile_spec(spec_from_text(spec, "<spec>"), "lr")
    terminals = enumerate(program.scheme.grammar.terminals)
    alphabet = [
        (number, word) for number, each in terminals if number and not each.ignored for word in each.literal or "07"
    ]
    fewest, prefixes = {}, deque([((), program.method.start())])
    while prefixes and (budget := budget - 1):
        words, parse = prefixes.popleft()
        if parse.fork().advance(END):
            fewest.setdefault(forward.translate(" ".join(words)), len(words))
        for terminal, word in alphabet if len(words) < 12 else ():
            if (longer := parse.fork()).advance(terminal):
                prefixes.append(((*words, word), longer))
    return fewest


def check_against_brute_force(spec, forward, budget):
    backward = forward.reverse()
    fewest = fewest_tokens(spec, forward, budget)
    for output, count in fewest.items():
        source = backward.translate(output)
        assert forward.translate(source) == output, (spec, output)
        assert len(source.replace(" ", "")) == count, (spec, output, source)
    return len(fewest)


@pytest.mark.parametrize("seed", range(8))
def test_random_schemes_give_the_shortest_source_that_translates_back(seed):
    random, checked = Random(seed), 0
    while checked < 400:
        spec = random_reversible_spec(random)
        if forward := deterministic(spec):
            checked += check_against_brute_force(spec, forward, 150)


@pytest.mark.parametrize("seed", range(12))
def test_random_precedences_give_the_shortest_source(seed):
    random = Random(seed)
    while not (forward := deterministic(spec := random_operator_spec(random))):
        pass
    assert check_against_brute_force(spec, forward, 2000) > 5


def random_postfix(random, operators, size):
    """`operators` has each one's number of operands."""
    if not size:
        return "a"
    operator, count = random.choice(operators)
    sizes = [first := random.randrange(size), size - 1 - first] if count == 2 else [size - 1]
    return " ".join([*(random_postfix(random, operators, each) for each in sizes), operator])


def check_that_brackets_are_needed(forward, output):
    source = forward.reverse().translate(output)
    assert forward.translate(source) == output
    opened = []
    for index, character in enumerate(source):
        if character == "(":
            opened.append(index)
        elif character == ")":
            start = opened.pop()
            try:
                assert (
                    forward.translate(f"{source[:start]} {source[start + 1 : index]} {source[index + 1 :]}") != output
                )
            except sdt.InputError:
                continue


@pytest.mark.parametrize("seed", range(12))
def test_no_bracket_can_be_removed_under_random_precedences(seed):
    random = Random(seed)
    while not (forward := deterministic(spec := random_operator_spec(random))):
        pass
    operators = [(name, len(operands.split())) for operands, name in re.findall(r'=> ([e$123 ]+) "(.+?)"', spec)]
    for size in range(1, 16):
        check_that_brackets_are_needed(forward, random_postfix(random, operators, size))


def test_no_bracket_can_be_removed_from_arithmetic():
    random, forward = Random(0), sdt.load("infix-to-rpn")
    operators = [("~", 1), *((operator, 2) for operator in "+-*/^")]
    for size in range(60):
        check_that_brackets_are_needed(forward, random_postfix(random, operators, size // 2))
