"""Choosing a derivation, judged by translating every derivation with the naive translator."""

import gc
import re
from random import Random

import pytest

from sdt.engine.ambiguity import Ambiguous, TokenTrivia, all_translations, choose
from sdt.errors import LimitError
from sdt.parsers.earley import earley_parser
from tests.support import naive
from tests.support.grammars import derivations, has_cycle, language, random_rules, read
from tests.support.specs import scheme_of

SUBTRACTION = '%join " "\ne: e "-" e => $1 $3 "-" | /[a-z]/\n'


class Input:
    """A parsed text whose tokens are single characters; spaces, line ends and `#` are ignored text."""

    def __init__(self, scheme, text):
        self.scheme, self.text, self.renderings = scheme, text, 0
        found = list(re.finditer(r"([ \n#]*)([^ \n#])", text))
        self.gaps = [TokenTrivia(match[1], "#" in match[1]) for match in found]
        self.texts = [match[2] for match in found]
        self.tokens = [(self._terminal(match[2]), *match.span(2)) for match in found]
        self.terminals = tuple(terminal for terminal, _, _ in self.tokens)
        self.root = read(earley_parser(scheme.grammar), self.terminals).forest()

    def _terminal(self, character):
        patterns = [terminal.pattern or "" for terminal in self.scheme.grammar.terminals]
        return next(number for number, pattern in enumerate(patterns) if re.fullmatch(pattern, character))

    def render(self, events):
        self.renderings += 1
        comments = [match.span() for match in re.finditer("#", self.text)] if self.scheme.kept_comments else ()
        functions = {"host": lambda *arguments: f"host{arguments}"}
        return naive.translate(self.scheme, self.text, self.tokens, events, functions, comments)

    def choose(self, gaps=None):
        return choose(self.scheme, self.root, self.texts, self.render, gaps)

    def translations(self, gaps=None):
        return list(map(self.render, all_translations(self.scheme, self.root, self.texts, self.render, gaps)))


def translate(spec, text):
    parsed = Input(scheme_of(spec), text)
    return parsed.render(parsed.choose())


def ambiguity(spec, text):
    with pytest.raises(Ambiguous) as caught:
        translate(spec, text)
    return caught.value


def random_template(random, length, extras, glue):
    items = [f"${position + 1}" for position in range(length)]
    if random.random() < 0.3:
        return ""
    if random.random() < 0.3:
        random.shuffle(items)
    parts = [item for item in items if random.random() < 0.85]
    for extra in random.sample(extras, random.choice([0, 0, 1, 2])):
        if items or "{" not in extra:
            parts.insert(random.randint(0, len(parts)), extra.format(random.choice(items or [""])))
    if not parts:
        return " => %empty"
    marks = [" ~ " if glue and random.random() < 0.2 else " " for _ in range(len(parts) + 1)]
    return " =>" + "".join(mark + part for mark, part in zip(marks, [*parts, ""], strict=True))


def random_spec(random, directive, extras):
    lines = ['%ignore /[ \\n]+/\nCOMMENT: "#"\n%ignore COMMENT\n%function host', directive]
    for left, rights in random_rules(random, terminals="ab", nonterminals="stu").items():
        alternatives = [
            (" ".join(f'"{name}"' if name in "ab" else name for name in right) or "%empty")
            + random_template(random, len(right), extras, glue="%join" in directive)
            for right in rights
        ]
        lines.append(f"{left}{random.choice(['', '', '', '.1', '.-1'])}: {' | '.join(alternatives)}")
    return "\n".join(lines) + "\n"


def ambiguous_inputs(random, directive, extras, count):
    """Inputs with several derivations, each with those of them that have the greatest sum of priorities."""
    while count > 0:
        scheme = scheme_of(random_spec(random, directive, extras))
        grammar = scheme.grammar
        for text in [] if has_cycle(grammar) else sorted(language(grammar, 4)):
            sums = {
                events: sum(grammar.productions[event].priority for event in events if event >= 0)
                for events in derivations(grammar, text)
            }
            if 1 < len(sums) < 60:
                count -= 1
                spelt = (random.choice(["", "", " ", "\n", "#"]) + grammar.terminals[each].literal for each in text)
                yield Input(scheme, "".join(spelt)), [events for events in sums if sums[events] == max(sums.values())]


LITERALS = ['"a"', '"ab"', '" "', '"a "', '" a"', '"1"']


@pytest.mark.parametrize("directive", ["", '%join " "', '%join ","', "%preserve", "%preserve COMMENT"])
@pytest.mark.parametrize(
    "extras",
    [
        LITERALS,
        ["@m", "@n", '"1"', "upper(@n)"],
        ["upper({})", "trim({})", "slice({}, 0, 1)", "indent({})", "host({})", '" "'],
        ["text({})", "line({})", "slice(text({}), 1)"],
    ],
    ids=["literals", "numbers", "functions", "source"],
)
def test_random_schemes_agree_with_brute_force(directive, extras):
    random = Random(directive + extras[0])
    for parsed, best in ambiguous_inputs(random, directive, extras, 100):
        expected = sorted(set(map(parsed.render, best)))
        gaps = random.choice([None, parsed.gaps])
        case = (parsed.scheme.sources[0].text, parsed.text)
        assert parsed.translations(gaps) == expected, case
        if len(expected) == 1:
            assert tuple(parsed.choose(gaps)) in best, case
            continue
        with pytest.raises(Ambiguous) as caught:
            parsed.choose(gaps)
        first, second = caught.value.translations
        assert first != second
        assert (first, second) == tuple(map(parsed.render, caught.value.derivations))
        assert set(best).issuperset(map(tuple, caught.value.derivations)), case


def test_the_place_is_the_first_and_innermost():
    found = ambiguity(SUBTRACTION + '%start p\np: (e ";")+', "a; a-b-c-d; a-b-c;")
    assert (found.start, found.stop) == (2, 7)
    assert found.translations == ("a ; a b - c - d - ; a b - c - ;", "a ; a b c - - d - ; a b - c - ;")


@pytest.mark.parametrize(
    "spec",
    [
        's: s s | "x" => "y"',
        's: s s s s | s s | "x"',
        '%join " "\ns: s s => $2 $1 | "x"',
        '%ignore " "\n%preserve\ns: s s | "x"',
        's: s s => upper($1 $2) | "x"',
        's: s s | "x" => @n',
        's: t => "k"\nt: t t => "(" $1 $2 ")" | "x"',
        's: s | s s | "x" | %empty',
    ],
)
def test_derivations_that_translate_alike_are_not_listed(spec):
    parsed = Input(scheme_of(spec), "x" * 40)
    assert parsed.choose().count(-1) == 40
    assert parsed.renderings == 0


def test_output_that_doubles_is_not_spelt_out():
    parsed = Input(scheme_of('s: s "x" => s s | t "x" => t t | "x"\nt: s'), "x" * 300)
    assert parsed.choose().count(-1) == 300
    assert parsed.renderings == 0


def test_known_gaps_spare_renderings():
    parsed = Input(scheme_of('C: "#"\n%ignore C\n%ignore " "\n%preserve C\ns: s s => $1 $2 | "x"'), "x " * 30)
    assert parsed.render(parsed.choose(parsed.gaps)) == "x" * 30 + " "
    assert parsed.renderings == 1


def test_symbols_are_compared_as_text():
    spec = 's: a | b\na: "x" => "ab"\nb: "x" => "a" "b"\n'
    assert translate(spec, "x") == "ab"
    assert ambiguity(spec + '%join " "', "x").translations == ("ab", "a b")


def test_a_difference_behind_others_that_do_not_show_is_found():
    spec = 's: t => upper(t)\nt: "x" => "aa" | "x" => "aA" | "x" => "Aa" | "x" => "AA" | "x" => "b"'
    assert ambiguity(spec, "x").translations == ("AA", "B")


def test_numbers_used_up_in_a_dropped_child_show():
    assert ambiguity('s: t => @n\nt: "x" | "x" => @n', "x").translations == ("1", "2")


def test_the_line_of_an_empty_item_depends_on_its_place():
    spec = '%ignore "\\n"\ns: h "x" => h | "x" h => h\nh: e => line(e)\ne: %empty'
    assert ambiguity(spec, "x\n").translations == ("1", "2")


def test_no_trip_is_made_round_a_cycle():
    parsed = Input(scheme_of('s: s | g "k" g g => "K"\ng: g g | %empty'), "k")
    assert parsed.choose() == [3, -1, 3, 3, 1]


def test_a_cycle_that_writes_is_ambiguous_without_end():
    spec = 's: s => "(" s ")" | "x"'
    assert ambiguity(spec, "x").translations == ("x", "(x)")
    with pytest.raises(LimitError, match="SDT_MAX_TRANSLATIONS"):
        Input(scheme_of(spec), "x").translations()


def test_a_cycle_with_few_translations_lists_them():
    assert Input(scheme_of('s: s => upper(s) | "x"'), "x").translations() == ["X", "x"]


@pytest.mark.parametrize(
    ("spec", "output"),
    [
        ('s.1: s => "(" s ")" | a | b\na: "x" => "A"\nb.1: "x" => "B"', "B"),
        ('s.-1: s => "(" s ")" | "x"', "x"),
        ('s: t => "T" t | "x"\nt.2: s => "S" s | "x"', "Tx"),
        ('s: g a | g b\ng.1: g g | %empty\na: "x" => "A"\nb.1: "x" => "B"', "B"),
    ],
)
def test_a_cycle_earns_no_priority(spec, output):
    assert translate(spec, "x") == output


def test_the_count_of_translations_is_limited(monkeypatch):
    monkeypatch.setenv("SDT_MAX_TRANSLATIONS", "42")
    assert len(Input(scheme_of(SUBTRACTION), "a-b-c-d-e-f").translations()) == 42
    parsed = Input(scheme_of(SUBTRACTION), "a-" * 40 + "a")
    with pytest.raises(LimitError, match="SDT_MAX_TRANSLATIONS"):
        parsed.translations()
    assert parsed.renderings == 0


def test_the_search_for_a_difference_is_limited(monkeypatch):
    parsed = Input(scheme_of('s: t => slice(t, 0, 1)\nt: t => t "y" | "x"'), "x")
    monkeypatch.setenv("SDT_MAX_WORK", "500")
    with pytest.raises(LimitError, match="SDT_MAX_WORK"):
        parsed.choose()
    assert gc.isenabled()


def test_a_deep_forest_needs_no_recursion():
    parsed = Input(scheme_of('s.1: "x" s | "x" t | "x"\nt: s\n'), "x" * 5_000)
    assert parsed.choose() == [-1] * 5_000 + [2] + [0] * 4_999
