"""Tables, faults, comments and layout in a stream: the same result at any chunk size, in bounded memory."""

import pytest

import sdt
from sdt.runtime.table_format import CONTEXT
from tests.support.runs import held_text, outcome, program_of, start

NAMES = """
%ignore /\\s+/
%table names in block
start: item*
block: "{" item* "}" | "[" item* "]" W => $1 item $3 match(W, "good" => %empty, error("a bad block"))
item: block | "var" W => names.add(W, upper(W)) | "use" W => names.get(W) | "." | "<" W item* ">" => item names.get(W)
W: /\\w+/
"""
ROWS = """
%table header
%table column in row
start: head row*
head: (W => header.set(header.next(), W)) ("," W => header.set(header.next(), W))* "\\n" => %empty
row: cell ("," cell)* "\\n"
cell: W => header.get(column.next()) "=" W
W: /\\w+/
"""
NOTES = '%ignore /\\s+/\n%ignore /#.*/\nstart: (field => comments(field) field "\\n")*\nfield: /\\w+/ ";"'
FILLED = '%width 12\n%ignore " "\nstart: (W => group(soft(" ") W))*\nW: /\\w+/'
LISTS = """
%width 12
%ignore /\\s+/
start: (value ";" => value soft())*
value: /\\w+|'[^']*'/ | "[" values "]" => group("[" nest(soft() values, " ") soft() "]")
values: value | values "," value => values "," soft(" ") value
"""
CHUNK_SIZES = (None, 7, 1000, CONTEXT + 1)
FAR = 4 * CONTEXT


@pytest.mark.parametrize(
    ("spec", "head", "unit", "expected"),
    [
        (NAMES, "var é ", "{ var abcdefgh use abcdefgh use é }\r\n", "{ABCDEFGHÉ}"),
        (ROWS, "a,é\n", "1234567,abcdefghij\r\n", "a=1234567,é=abcdefghij\n"),
        (NOTES, "", "# far\n\n# one\n  # é\nfield; # after\n", "# one\n# é\n# after\nfield;\n"),
        (FILLED, "", "abcdefghijkl é fits too ", "\nabcdefghijkl\né fits too"),
        (LISTS, "", "[a, [bcd, efg], 'h\ni'];\n[a, b];\n", "[\n a,\n [bcd, efg],\n 'h\ni'\n]\n[a, b]\n"),
    ],
    ids=["scopes", "rows", "comments", "filling", "lists"],
)
def test_a_long_input_is_not_held(runtime, spec, head, unit, expected):
    times, program = 6 * CONTEXT // len(unit), program_of(spec)
    data, run, parts = (head + unit * times).encode(), start(program, runtime), []
    for index in range(0, len(data), 1001):
        parts.append(run.feed(data[index : index + 1001], False))
        assert len(held_text(run, runtime)) < 3 * CONTEXT
    last = run.feed(b"", True)
    assert b"".join(parts) + last == expected.encode() * times and len(last) < 2 * len(expected)
    for size in range(1, len(unit) + 2):
        assert outcome(program, runtime, (head + unit * 3).encode(), size) == expected.encode() * 3


@pytest.mark.parametrize(
    ("text", "messages"),
    [
        ("var é var a GAP var a", [("`a` is already defined", (2, 6)), ("it is first defined here", (1, 11))]),
        (" {var a var a GAP }", [("`a` is already defined", (1, 13)), ("it is first defined here", (1, 7))]),
        ("\n [ GAP ] bad", [("a bad block", (2, 2))]),
        ("var é < a GAP >", [("`a` is not defined", (1, 9))]),
        ("use a GAP use b", [("`a` is not defined", (1, 5)), ("`b` is not defined", (2, 6))]),
        ("use a GAP }", [("`a` is not defined", (1, 5)), ('unexpected "}"', (2, 2))]),
    ],
    ids=["first definition", "end of scope", "alternative", "item", "two", "syntax error"],
)
def test_a_fault_keeps_its_place_in_forgotten_text(runtime, text, messages):
    program, data = program_of(NAMES), text.replace("GAP", ".          " * (FAR // 11) + "\n").encode()
    for size in CHUNK_SIZES:
        _, found = outcome(program, runtime, data, size)
        assert [(message.partition(";")[0], place) for message, place in found] == messages


def test_a_first_definition_outlasts_the_places_of_ended_scopes(runtime):
    block = "{" + "".join(f" var name{number}{' ' * 40}" for number in range(CONTEXT // 20)) + "}\n"
    _, found = outcome(program_of(NAMES), runtime, f"var é var a\n{block * 8}var a".encode(), 1000)
    assert [place for _, place in found] == [(10, 5), (1, 11)]


def test_a_fault_stops_the_output_but_not_the_run(runtime):
    run = start(program_of(NAMES), runtime)
    assert run.feed(b"var a use a . ", False).startswith(b"A") and not run.failed
    assert run.feed(b"use b use a . ", False) == run.feed(b"use a use c . ", False) == b"" and run.failed
    with pytest.raises(sdt.InputError) as caught:
        run.feed(b"", True)
    assert [each.message for each in caught.value.diagnostics] == ["`b` is not defined", "`c` is not defined"]


def test_comments_above_an_item_may_be_longer_than_what_is_usually_held(runtime):
    notes = "# one of many lines of comment\n" * (FAR // 30)
    for size in CHUNK_SIZES:
        assert outcome(program_of(NOTES), runtime, f"a;\n{notes}b;".encode(), size) == f"a;\n{notes}b;\n".encode()


def test_a_group_waits_only_until_it_is_decided(runtime):
    run = start(program_of('%width 6\nstart: ("g" => group("a" soft(" ") "b") | "." | "," => soft())*'), runtime)
    parts = [run.feed(chunk, False) for chunk in (b"g", b"..", b",", b"g..", b"..")]
    assert parts == [b"", b"", b"a b..\n", b"", b"a\nb...."]


def test_later_holds_all_output_back(runtime):
    run = start(program_of('%table t\nstart: (/[ab]/ => t.later("last") t.set("last", $1))*'), runtime)
    assert (run.feed(b"aa", False), run.feed(b"ab", False), run.feed(b"", True)) == (b"", b"", b"bbbb")


def test_the_places_of_ended_scopes_are_forgotten():
    block, run = "{" + "".join(f"var n{number} " for number in range(1500)) + "}", start(program_of(NAMES), "python")
    data = block.encode() * 8
    for index in range(0, len(data), 1000):
        run.feed(data[index : index + 1000], False)
        assert len(run._reading.text._remembered) < 3 * 1500
