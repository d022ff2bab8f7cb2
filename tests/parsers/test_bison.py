"""Precedence declarations and `%prefer shift` mean what they mean in yacc, as Bison's canonical LR(1) tables show."""

import shutil
import subprocess
from itertools import product
from random import Random
from xml.etree import ElementTree

import pytest

import sdt

pytestmark = pytest.mark.skipif(not shutil.which("bison"), reason="needs bison")

OPERATORS = "+-*"
SHAPES = ["e o e", "e o e", "e o e", "o e", "e o", "e o e o e", "o e o", "o e o e", "e e", "o o e"]


def random_operator_grammar(random):
    """Precedence lines, and right sides of `e` with the name after `%prec`, if any."""
    names = random.sample([*OPERATORS, "x", "LEVEL"], random.randint(3, 5))
    lines = []
    for name in names:
        if not lines or random.random() < 0.7:
            lines.append((random.choice(["left", "left", "right", "nonassoc"]), []))
        lines[-1][1].append(name)
    rights = {("x",): None}
    for shape in random.sample(SHAPES, random.randint(2, 3)):
        right = tuple(random.choice(OPERATORS) if symbol == "o" else symbol for symbol in shape.split())
        rights[right] = random.choice(names) if random.random() < 0.3 else None
    return lines, rights


def quoted(names, quote):
    return " ".join(name if name in ("e", "LEVEL") else f"{quote}{name}{quote}" for name in names)


def as_spec(lines, rights):
    """Each alternative writes its number after its items, so a translation is the parser's shifts and reductions."""
    alternatives = []
    for number, (right, prec) in enumerate(rights.items(), 1):
        items = " ".join(f"${position + 1}" for position in range(len(right)))
        source = quoted(right, '"') + (" %prec " + quoted([prec], '"') if prec else "")
        alternatives.append(f'{source} => {items} "{number}"')
    declarations = "".join(f"%{side} " + quoted(names, '"') + "\n" for side, names in lines)
    return f"{declarations}e: {' | '.join(alternatives)}\n"


def as_yacc(lines, rights):
    """Where a rule's last terminal has no precedence, Bison does not look at the earlier ones; so `%prec` names it."""
    declared = {name for _, names in lines for name in names}
    alternatives = []
    for right, prec in rights.items():
        prec = prec or next((name for name in reversed(right) if name in declared), None)
        alternatives.append(quoted(right, "'") + (" %prec " + quoted([prec], "'") if prec else ""))
    declarations = "".join(f"%{side} " + quoted(names, "'") + "\n" for side, names in lines)
    return f"%define lr.type canonical-lr\n{declarations}%%\ne: {' | '.join(alternatives)};\n"


class Bison:
    """Runs the table of Bison's XML report."""

    def __init__(self, grammar, folder):
        (folder / "grammar.y").write_text(grammar)
        subprocess.run(["bison", "-Wnone", "--xml", "grammar.y"], cwd=folder, check=True)
        report = ElementTree.parse(folder / "grammar.xml")
        self.lengths = [len(rule.findall("rhs/symbol")) for rule in report.iterfind("grammar/rules/rule")]
        self.rows, self.conflicts = [], set()
        for state in report.iterfind("automaton/state"):
            row = {each.get("symbol"): ("shift", int(each.get("state"))) for each in state.iter("transition")}
            row |= {each.get("symbol"): ("error", 0) for each in state.iter("error")}
            for each in state.iter("reduction"):
                symbol = each.get("symbol")
                if each.get("enabled") == "true":
                    row[symbol] = ("reduce", each.get("rule"))
                elif row[symbol][0] != "error":
                    self.conflicts.add(row[symbol][0] + "/reduce")
            self.rows.append(row)

    def translate(self, text):
        stack, output = [0], ""
        for char in (*text, None):
            symbol = f"'{char}'" if char else "$end"
            while (action := self.rows[stack[-1]].get(symbol, ("error", 0)))[0] == "reduce":
                del stack[-self.lengths[int(action[1])] :]
                stack.append(self.rows[stack[-1]]["e"][1])
                output += action[1]
            if action[0] == "error":
                return None
            stack.append(action[1])
            output += char or ""
        return output


def translation(translator, text):
    try:
        return translator.translate_tokens([(char, char) for char in text])
    except sdt.InputError:
        return None


@pytest.mark.parametrize("seed", range(16))
def test_random_operator_grammars_read_as_in_bison(seed, tmp_path):
    lines, rights = random_operator_grammar(Random(seed))
    bison, spec = Bison(as_yacc(lines, rights), tmp_path), as_spec(lines, rights)
    parsers = ["lr", "lr1", "lr2", "earley"]
    if bison.conflicts:
        with pytest.raises(sdt.SpecError, match="conflict"):
            sdt.loads(spec, "lr")
        spec, parsers = "%prefer shift\n" + spec, parsers[:-1]
    if "reduce/reduce" in bison.conflicts:
        with pytest.raises(sdt.SpecError, match="reduce/reduce"):
            sdt.loads(spec, "lr")
        return
    terminals = sorted({name for right in rights for name in right} - {"e"})
    texts = ["".join(text) for length in range(1, 6) for text in product(terminals, repeat=length) if "x" in text]
    expected = list(map(bison.translate, texts))
    for parser in parsers:
        translator = sdt.loads(spec, parser)
        assert [translation(translator, text) for text in texts] == expected, spec
