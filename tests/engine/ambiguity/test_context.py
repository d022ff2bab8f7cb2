"""Choosing a derivation under named translations, tables and layout, judged by driving every derivation."""

from random import Random

import pytest

import sdt
from sdt.compiler.passes import compile_spec
from sdt.engine import Engine
from sdt.engine.ambiguity import Rehearsal
from sdt.engine.forest_run import read_whole
from sdt.files.specs import spec_from_text
from tests.support.grammars import derivations, has_cycle, language, random_rules

FOREST_PARSERS = ["earley", "pushdown"]
NAMES = '\n%ignore " "\nNAME: /[a-z]+/\n'
# `{}` stands for an item, `<>` for a rule item, and `&` for another part.
PARTS = {
    "tables": [
        *('t.set("k", &)', 't.add(&, "1")', 't.set(&, " ")', 't.get("k")', "t.get(&, &)", 't.later("k", &)'),
        *("t.next()", 'u.set("k", &)', 'u.get("k", %empty)', "@n"),
    ],
    "names": ["<>.n", "<>.g", "<>.g", "@n", "upper(&)", "t.next()", "match(&, & => &, &)", 't.get("k", &)'],
    "choice": [
        *('match(&, "a" => &, &)', "match(&, /a*/ => &, &)", 'match(&, "a" => &, "ab" => &)', "error(&)", "length(&)"),
        *('replace(&, "a" => & $0)', "comments({})", "text({})", "t.next()", "slice(&, 0, 1)", "<>.g"),
    ],
    "layout": ["group(&)", "group(& &)", 'nest(& &, " ")', "soft()", 'soft(" ")', "indent(&)", '"\\n"', '"b\\nb"'],
}


def random_part(random, right, kinds, depth=2):
    items = [f"${position + 1}" for position in range(len(right))]
    rules = [item for item, name in zip(items, right, strict=True) if name in "sqr"]
    part = random.choice(kinds) if depth and random.random() < 0.7 else random.choice(["{}", "{}", '"a"', '" "'])
    if ("{}" in part and not items) or ("<>" in part and not rules):
        return '"a"'
    first, *rest = part.replace("{}", random.choice(items or "-")).replace("<>", random.choice(rules or "-")).split("&")
    return first + "".join(random_part(random, right, kinds, depth - 1) + each for each in rest)


def random_templates(random, right, kinds, has_glue):
    """Most alternatives only copy, so that many derivations come close to translating alike."""
    parts = [f"${position + 1}" for position in range(len(right)) if random.random() < 0.85]
    if random.random() < 0.15:
        random.shuffle(parts)
    for _ in range(random.choice([0, 0, 0, 1] if set(right) & set("sqr") else [1, 1, 2])):
        parts.insert(random.randint(0, len(parts)), random_part(random, right, kinds))
    marks = [" ~ " if has_glue and random.random() < 0.2 else " " for _ in range(len(parts) + 1)]
    text = " =>" + ("".join(map(str.__add__, marks, [*parts, ""])) if parts else " %empty")
    if "<>.n" in kinds:
        text += " => .n: " + random_part(random, right, kinds, 1)
    if "<>.g" in kinds and random.random() < 0.4:
        text += " => .g: " + random_part(random, right, kinds, 1)
    return text


def spec_with(directive, scope, top, rules):
    head = f'%ignore /[ \\n]+/\nCOMMENT: "#"\n%ignore COMMENT\n%gather g\n%table u\n%table t{scope}\n%width 4'
    return "\n".join([head, directive, f"start: s => {top}", *rules, "B: /b\\nb|c/\n"])


def random_spec(random, directive, kinds):
    rules, lines = random_rules(random, terminals="ab", nonterminals="sqr"), []
    for left, rights in rules.items():
        sources = [" ".join({"a": '"a"', "b": "B"}.get(name, name) for name in right) or "%empty" for right in rights]
        templates = [random_templates(random, right, kinds, "%join" in directive) for right in rights]
        lines.append(f"{left}: {' | '.join(map(str.__add__, sources, templates))}")
    top = random.choice(["s", "s", ""]) + ' "|" s.g t.get("k", "-") t.next()' + " s.n" * ("<>.n" in kinds)
    return spec_with(directive, random.choice(["", " in " + random.choice(list(rules))]), top, lines)


def rival_templates(random, directive, kinds):
    """A spec whose sentence `a b` has many derivations, with short templates that often nearly agree."""
    few = random.sample(kinds, 3)

    def alternatives(source, right, count):
        def template():
            parts = [random_part(random, right, few, random.choice([0, 1, 1])) for _ in range(random.randint(1, 3))]
            main = "".join(random.choice([" ", " ", " ~ " if "%join" in directive else " "]) + each for each in parts)
            named = [f" => .{name}: {random_part(random, right, few, 1)}" for name in "ng"[: random.randint(1, 2)]]
            return f"{source} =>{main}" + "".join(named if "<>.n" in kinds else named[1:])

        return " | ".join(template() for _ in range(count))

    top = random.choice(
        ["s", "s", '"a" s "b"', "group(nest(s))", "s.g", "length(s)", "s.n" if "<>.n" in kinds else "s"]
    )
    rules = [
        f"s: {alternatives('q r', 'qr', 10)}",
        "q: " + alternatives('"a"', "a", 3),
        f"r: {alternatives('B', 'b', 2)}",
    ]
    return spec_with(directive, random.choice(["", " in s", " in q"]), top, rules)


def ambiguous_inputs(random, make_spec, directive, kinds, parser, count):
    """Each is a spec, an input, its parse, and the events of all its derivations."""
    while count > 0:
        spec = make_spec(random, directive, kinds)
        program = compile_spec(spec_from_text(spec, "spec.sdt"), parser)
        grammar, engine = program.scheme.grammar, Engine(program, {})
        sentences = [] if has_cycle(grammar) else sorted(language(grammar, 4))
        for sentence in random.sample(sentences, min(len(sentences), 6)):
            if 1 < len(every := derivations(grammar, sentence)) <= 60:
                count -= 1
                words = (grammar.terminals[each].literal or random.choice(["c", "b\nb"]) for each in sentence)
                text = "".join(random.choice(["", " ", "\n", "#\n"]) + word for word in words)
                yield spec, text, read_whole(program, program.tables, engine.start_parse(), "<text>", text), every


def real_result(parsed, events):
    """The text from an ordinary run, or None if it has faults."""
    try:
        return parsed.drive(events, None)[0].decode()
    except sdt.InputError:
        return None


def rehearsed(parsed, events):
    return Rehearsal(parsed.tables, parsed.text, parsed.trivia, None).outcome_of(events, parsed.tokens)


def check_against_brute_force(inputs):
    """Gives the count of derivations that it has judged."""
    judged = 0
    for spec, text, parsed, every in inputs:
        try:
            results = [real_result(parsed, events) for events in every]
        except sdt.SpecError:  # `later` depends on `later`
            continue
        outcomes = [rehearsed(parsed, events) for events in every]
        assert {rehearsed(parsed, events) for events in parsed._all_derivations()} == set(outcomes), (spec, text)
        assert [None if each.has_faults else each.text for each in outcomes] == results, (spec, text)
        if expected := sorted(set(results) - {None}):
            assert parsed.translations(None, None) == expected, (spec, text)
        else:
            with pytest.raises(sdt.InputError):
                parsed.translations(None, None)
        try:
            is_ambiguous = tuple(parsed.derivation()) not in every
        except sdt.AmbiguityError:
            is_ambiguous = True
        assert is_ambiguous == (len(set(outcomes)) > 1), (spec, text)
        judged += len(every)
    return judged


@pytest.mark.parametrize(
    ("directive", "parser"), [("", "pushdown"), ('%join " "', "earley"), ("%preserve COMMENT", "earley")]
)
@pytest.mark.parametrize("kinds", PARTS)
@pytest.mark.parametrize(("make_spec", "count"), [(random_spec, 8), (rival_templates, 3)])
def test_random_specs_agree_with_brute_force(make_spec, count, kinds, directive, parser):
    inputs = ambiguous_inputs(Random(kinds + directive), make_spec, directive, PARTS[kinds], parser, count)
    assert check_against_brute_force(inputs)


def load(spec, parser="earley", **options):
    return sdt.loads(spec + NAMES, parser=parser, **options)


def ambiguity(spec, text="x", **options):
    with pytest.raises(sdt.AmbiguityError) as caught:
        load(spec, **options).translate(text)
    return caught.value


@pytest.mark.parametrize(
    ("spec", "output"),
    [
        ('%table t\ne: e e | NAME => t.set(NAME, "v") t.get(NAME)', "v" * 24),
        ('%table t in e\ne: e e | NAME => t.add(NAME, "v") t.later(NAME)', "v" * 24),
        ('%table t\n%join " "\ne: e e | NAME => t.next()', " ".join(map(str, range(24)))),
        ('%table t\n%join " "\ne: e e => $1 ~ $2 | NAME => t.get(NAME, "v")', "v" * 24),
        ("%gather g\ns: e => e.g\ne: e e | NAME => .g: upper(NAME)", "X" * 24),
        ('%join " "\ns: e => group(e)\ne: e e => $1 ~ "," soft(" ") $2 | NAME', ", ".join("x" * 24)),
        ('s: e => e.t\ne: e e => .t: match($1.t $2.t, "ii" => "i", "r") | NAME => .t: "i"', "i"),
        ('%table t\ns: e => t.next()\ne: e e => "(" $1 $2 ")" | NAME => t.next()', "24"),
    ],
)
def test_harmless_ambiguity_is_proved_without_a_rehearsal(spec, output, monkeypatch):
    monkeypatch.delattr(Rehearsal, "outcome_of")
    assert load(spec).translate("x " * 24) == output


@pytest.mark.parametrize(
    ("first", "second", "one", "other"),
    [
        ('t.set("k", "1")', 't.set("k", "2")', 'calls t.set("k", "1")', 'calls t.set("k", "2")'),
        ('t.set("k", "1")', 't.add("k", "1")', 'calls t.set("k", "1")', 'calls t.add("k", "1")'),
        ("t.next()", "t.next() t.next()", "makes no more calls", "calls t.next()"),
        ('error("no")', "%empty", 'calls error("no")', "makes no call"),
        ('match(NAME, "y" => "")', "%empty", 'calls error("`x` is not allowed here")', "makes no call"),
        ('%empty => .n: t.get("k", "")', "%empty", 'calls t.get("k")', "makes no call"),
    ],
)
def test_the_error_shows_the_calls_that_differ(first, second, one, other):
    error = ambiguity(f'%table t\ns: (a | b) => "same"\na: NAME => {first}\nb: NAME => {second}')
    assert error.translations == ("same", "same")
    assert error.diagnostics[0].details[1:3] == (f"one reading {one}", f"another     {other}")


def test_scopes_count_only_if_they_undo_something():
    spec = "%table t in a\ns: a | b\na: b\nb: NAME => "
    assert "ends a scope of `t` around 1 of its calls" in str(ambiguity(spec + 't.set(NAME, "1")'))
    assert load(spec + 't.get(NAME, "1")').translate("x") == "1"


def test_results_are_told_apart_by_their_calls():
    spec = "%table t\ns: n n => $1 | n n => $2\nn: NAME => t.next()"
    assert sorted(ambiguity(spec, "x x").translations) == ["0", "1"]


@pytest.mark.parametrize(("first", "second"), [('"a" v ~ "b"', '"a" v c'), ('"a" " " v', '"a" v')])
def test_a_result_may_be_empty(first, second):
    spec = f'%table t\n%join " "\ns: v c => {first} | v c => {second}\nv: NAME => t.get(NAME, "")\nc: %empty => ~ "b"'
    assert len(set(ambiguity(spec).translations)) == 2


def test_nest_tells_a_token_from_a_literal():
    spec = 's: a => nest(a)\na: T | T => "1\\n2"\nT: "1\\n2"'
    assert sorted(ambiguity(spec, "1\n2").translations) == ["1\n    2", "1\n2"]


@pytest.mark.parametrize("parser", FOREST_PARSERS)
def test_one_readings_fault_is_not_the_inputs(parser):
    spec = '%table t\ns: NAME => t.get(NAME) | NAME => "fine"'
    assert "a template rejects the" in str(ambiguity(spec, parser=parser))
    assert list(load(spec, parser).translate_all("x")) == ["fine"]


def test_faults_are_raised_if_no_reading_translates():
    alike = load('s: NAME => error("no") | e\ne: NAME => error("no")')
    different = load('s: NAME => error("no") | NAME => error("no") "a"')
    for translate in (alike.translate, lambda text: list(different.translate_all(text))):
        with pytest.raises(sdt.InputError, match="error: no") as caught:
            translate("x")
        assert not isinstance(caught.value, sdt.AmbiguityError)


def test_host_functions_run_for_the_chosen_derivation_only():
    calls = []
    functions = {"f": lambda text: calls.append(text) or "1"}
    spec = '%function f\ns: NAME => match(f(NAME), "1" => "a", "z") | NAME => match(f(NAME), "1" => {}, "z")'
    ambiguity(spec.format('"b"'), functions=functions)
    assert calls == []
    assert load(spec.format('replace("b", "b" => "a")'), functions=functions).translate("x") == "a"
    assert calls == ["x"]


def test_a_long_rule_stays_polynomial():
    assert load("s: e => length(e)\ne: e e e | e e | NAME").translate("x " * 16) == "16"
