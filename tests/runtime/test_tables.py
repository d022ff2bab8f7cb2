"""Tables are checked when they are opened."""

from array import array
from collections import Counter
from random import Random

import pytest

from sdt.compiler.cache import load_tree_program
from sdt.runtime import table_format
from sdt.runtime.table_format import DamagedTablesError
from sdt.runtime.tables import Tables
from tests.support.damage import damaged, opens_safely
from tests.support.runs import ON_TABLES, program_of

_core = pytest.importorskip("sdt.runtime.native._core", reason="the C runtime is not built")


def test_wrong_words_are_refused_or_harmless():
    random, verdicts = Random(1), Counter()
    for entry in ON_TABLES:
        words, texts = program_of(entry.spec).words, [case.input.encode() for case in entry.cases]
        assert opens_safely(words, texts)
        verdicts.update(opens_safely(damaged(random, words), texts) for _ in range(12))
    assert min(verdicts[True], verdicts[False]) > len(ON_TABLES)


def test_any_wrong_action_is_harmless_where_trivia_is_copied():
    """A reduction that fails after its shift makes the reader meet the same token twice."""
    words = program_of('%preserve\n%ignore " "\nstart: (list | "!" list => list)*\nlist: "(" "a"* ")"').words
    cells = 1 + words[0] + sum(words[1 : 1 + table_format.SECTION_CELLS])
    opened = 0
    for at in range(cells, cells + words[1 + table_format.SECTION_CELLS]):
        for change in (-8, 8, -words[at]) if words[at] else ():
            wrong = words[:]
            wrong[at] += change
            opened += opens_safely(wrong, [b" ( a a ) ! ( ) "])
    assert opened > 20


CONTEXT_AND_LAYOUT = """
%ignore /\\s+|#\\w*#/
%gather g
%table t in item
start: item* => item.g group(item soft(" ") t.later("a", t.next()))
item: W => t.add(W, comments(W)) match(W, "a" => t.get(W), W W => "", /b+/ => error(W), length(W)) => .g: xml(W)
    | "(" item* ")" => nest(soft() replace(item, "1" => $0 match($0, /x*/ => item, item)), " ")
W: /[a-z]+|'[^']*'/
"""


@pytest.mark.parametrize("name", ["SETTINGS", "CODE", "MARKERS", "SYMBOL_TABLES", "SITES", "PATTERNS", "LISTS"])
def test_any_wrong_word_of_context_or_layout_is_refused_or_harmless(name):
    words, section = program_of(CONTEXT_AND_LAYOUT).words, getattr(table_format, f"SECTION_{name}")
    texts, verdicts = [b"a (c (a #c#\n) 'x\ny') c", b"(c b) a a"], Counter()
    first = 1 + words[0] + sum(words[1 : 1 + section])
    places = range(first, first + words[1 + section])
    for at in Random(1).sample(places, min(len(places), 400 if name == "CODE" else 60)):
        for value in {words[at] - 1, words[at] + 1, 1 << 30} - {words[at]}:
            wrong = words[:]
            wrong[at] = value
            verdicts[opens_safely(wrong, texts)] += 1
    assert verdicts[True] and verdicts[False]


@pytest.mark.parametrize("name", ["SETTINGS", "RULES", "NODES", "CELLS"])
def test_any_wrong_word_of_the_tables_for_trees_is_refused_or_harmless(name):
    words = load_tree_program(program_of(CONTEXT_AND_LAYOUT)).words
    section, verdicts = getattr(table_format, f"SECTION_{name}"), Counter()
    first = 1 + words[0] + sum(words[1 : 1 + section])
    places = [at for at in range(first, first + words[1 + section]) if words[at] or name != "CELLS"]
    for at in Random(1).sample(places, min(len(places), 25)):
        for value in {words[at] - 1, words[at] + 8, -1, 1 << 30} - {words[at]}:
            wrong = words[:]
            wrong[at] = value
            verdicts[opens_safely(wrong, [b"a (c (a #c#\n) 'x\ny') c", b"(c b) a a"])] += 1
    assert verdicts[True] and verdicts[False]


def test_lists_and_nodes_must_be_whole():
    plain = program_of(CONTEXT_AND_LAYOUT)
    for words, section in (plain.words, "LISTS"), (load_tree_program(plain).words, "NODES"):
        section = getattr(table_format, f"SECTION_{section}")
        wrong = words[:]
        del wrong[1 + words[0] + sum(words[1 : 1 + section])]
        wrong[1 + section] -= 1
        assert _core.open_tables(wrong) is None
        with pytest.raises(DamagedTablesError):
            Tables(wrong)


def test_tables_cut_short_are_refused():
    words = program_of('start: "a"+').words
    for length in range(len(words)):
        assert _core.open_tables(words[:length]) is None
        with pytest.raises(DamagedTablesError):
            Tables(words[:length])
    assert _core.open_tables(words + array("i", [0])) is None


@pytest.mark.parametrize(
    "reader",
    [
        ((9, 0, 0, 0, 0, 0, 0), [0], [(0, 0, 0, 0)]),
        ((0, 0, 0, 1, 0, 0, 0), [0], [(0, 0, 0, 0)]),
        ((0, 0, 0, 0, 0, 0, 0), [0], []),
        ((0, 0, 0, 0, 0, 0, 0), [], [(0, 0, 0, 0)]),
        ((0, 0, 0, 0, 0, 0, 0), [0], [(1, 0, 0, 0)]),
        ((0, 0, 0, 0, 0, 0, 0), [0], [(0, 0, 0, 0), (999, 0, 0, 0)]),
    ],
)
def test_a_reader_that_does_not_fit_is_refused(reader):
    with pytest.raises(ValueError, match="does not fit"):
        _core.skim(_core.open_tables(program_of('start: "a"+').words), reader, b"aa", 0)
