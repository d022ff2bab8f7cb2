"""examples/specs/filter-to-sql.sdt: sqlite3 runs what it writes, and must pick the rows that Python picks."""

import json
import operator
import random
import re
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import sdt
from tests.support.command import run_sdt
from tests.support.mistakes import check_marked_mistake

SPEC = Path(__file__).resolve().parents[2] / "examples" / "specs" / "filter-to-sql.sdt"

COLUMNS = {"text": ["title", "author"], "number": ["year", "price"]}
VALUES = {
    "text": ["", "a", "A", "ab", "b", "é😀", "%", "_", "?", "\\", "a\n\t", "' OR 1=1 --", '"; DROP TABLE books; `a'],
    "number": [-3, 0, 1, 1.0, 2.5, 1999, 10**15 - 1],
}
RELATIONS = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
TEXT_TESTS = {"in": lambda part, whole: part in whole, "starts with": str.startswith, "ends with": str.endswith}
# All that the SQL may hold, whatever the filter.
VOCABULARY = (
    r"`(title|author|year|price)`|AND|OR|IS|NOT|TRUE|NULL|IN|instr|substr|length|coalesce|\) [>=+] [01]|[-?(),<=>! ]"
)


# Each of these gives a piece of a filter, and its meaning as a function of a row.
def random_value(generator, kind):
    if generator.random() < 0.2:
        (first, a), (second, b) = random_value(generator, kind), random_value(generator, kind)
        return f"{first} ?? {second}", lambda row: b(row) if a(row) is None else a(row)
    if generator.random() < 0.5:
        column = generator.choice(COLUMNS[kind])
        return column, operator.itemgetter(column)
    value = generator.choice(VALUES[kind])
    return json.dumps(value, ensure_ascii=False), lambda row: value


def random_test(generator):
    def holds(relation, left, right):
        return left is not None and right is not None and relation(left, right)

    kind = generator.choice(list(COLUMNS))
    (first, a), (second, b), (third, c) = (random_value(generator, kind) for _ in range(3))
    (sign, r), (other, s) = generator.choices(list(RELATIONS.items()), k=2)
    match generator.randrange(7):
        case 0:
            return f"{first} is null", lambda row: a(row) is None
        case 1:
            return f"{first} is one of [{second}, {third}]", lambda row: a(row) in {b(row), c(row)} - {None}
        case 2:
            text = f"{first} {sign} {second} {other} {third}"
            return text, lambda row: holds(r, a(row), b(row)) and holds(s, b(row), c(row))
        case 3 | 4 | 5 if kind == "text":
            sign, r = generator.choice(list(TEXT_TESTS.items()))
    return f"{first} {sign} {second}", lambda row: holds(r, a(row), b(row))


def random_filter(generator, depth, tests):
    """Python's `not`, `and` and `or` bind as the filter's do, so the same text with tests for holes is the judge."""
    if not depth or generator.random() < 0.2:
        tests.append(random_test(generator))
        return "{}"
    shape = generator.choice(["not {}", "({})", "{} and {}", "{} or {}"])
    return shape.format(*(random_filter(generator, depth - 1, tests) for _ in range(shape.count("{}"))))


def test_sqlite_picks_the_rows_that_python_picks(runtime):
    to_sql, generator = sdt.load(SPEC), random.Random(1)
    kinds = {name: kind for kind, names in COLUMNS.items() for name in names}
    rows = [{name: generator.choice([*VALUES[kind], None, None]) for name, kind in kinds.items()} for _ in range(40)]
    with closing(sqlite3.connect(":memory:")) as database:
        database.execute("CREATE TABLE books (title TEXT, author TEXT, year NUMERIC, price REAL)")
        database.executemany("INSERT INTO books VALUES (:title, :author, :year, :price)", rows)
        for _ in range(300):
            tests = []
            shape = random_filter(generator, 3, tests)
            source = shape.format(*(text for text, _ in tests))
            query = json.loads(to_sql.translate(source))
            assert re.sub(VOCABULARY, "", query["where"]) == "", source
            found = database.execute(f"SELECT rowid - 1 FROM books WHERE {query['where']}", query["parameters"])
            wanted = [n for n, row in enumerate(rows) if eval(shape.format(*(test(row) for _, test in tests)))]
            assert sorted(number for (number,) in found) == wanted, source


def test_the_command_adds_a_column():
    done = run_sdt("translate", str(SPEC), "--set", "columns.order=number", "-e", "order > 2")
    assert json.loads(done.stdout) == {"where": "`order` > ?", "parameters": [2]}


@pytest.mark.parametrize(
    ("source", "message"),  # ^ marks the place
    [
        ("year > 1 and 2 = ^password", "there is no column `password`"),
        ('^Title = "a"', "there is no column `Title`"),
        ('not ^year = "1999"', '`year = "1999"` mixes text and numbers'),
        ("^year starts with 19", "mixes text and numbers"),
        ('^title is one of ["a", 1]', "mixes text and numbers"),
        ("year = ^007", "leading zero"),
        ("year = ^9223372036854775808", "too large"),
        ("year = 1^; DROP TABLE books", "unexpected"),
        ("^`title` = 1", "unexpected"),
    ],
)
def test_a_mistake_is_reported_at_its_place(runtime, source, message):
    check_marked_mistake(SPEC, source, message)


@pytest.mark.parametrize("string", ['"a\0"', r'"a\u0000"', r'"\ud800"'])
def test_a_string_that_sqlite_would_cut_or_refuse_is_rejected(string):
    with pytest.raises(sdt.InputError):
        sdt.load(SPEC).translate(f"title ends with {string}")
