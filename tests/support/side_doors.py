"""Holding the C runtime to the Python one in trees, results and a host's own tokens."""

import os
from functools import partial
from types import SimpleNamespace
from typing import NamedTuple
from unittest.mock import patch

import lark

import sdt
from sdt.engine import Engine
from sdt.runtime.table_format import ROLE_IGNORED
from tests.support.corpus import host_functions
from tests.support.runs import MOST_OUTPUT

_TEXTS = ["", "", " ", "a", "é𝒜", "\n", "\n  ", "\r\n", "a\nb", "#c#", "# c\n", "\n # c\n ", "\0", "(", "\ufeff"]
_PLACES = [None, 0, -1, 1, 1, 2, 3, 9, 300, True, "1", 1.0, -(1 << 40)]


class Twins(NamedTuple):
    native: sdt.Translator
    python: sdt.Translator
    tables: object


def twins_of(program):
    native, python = (Engine(program, host_functions()) for _ in range(2))
    python._native_tables = python.for_trees._native_tables = None
    assert native.is_native and native.for_trees._native_tables
    return Twins(*(sdt.Translator(engine, MOST_OUTPUT, False) for engine in (native, python)), program.tables)


def _outcome(observe, translator):
    """What is observed and the calls of host functions; or the error."""
    calls = []
    functions = {
        name: lambda *texts, function=function: calls.append(texts) or function(*texts)
        for name, function in host_functions().items()
    }
    try:
        return observe(translator, functions), calls
    except sdt.LimitError:
        return "limit"
    except sdt.Error as error:
        return type(error), getattr(error, "expected", None), error.diagnostics
    except (TypeError, ZeroDivisionError) as error:
        return type(error), str(error)


def _check(twins, observe, subject):
    """Whether the input was accepted."""
    native = _outcome(observe, twins.native)
    with patch.dict(os.environ, SDT_PURE_PYTHON="1"):  # for the encoder of mappings
        python = _outcome(observe, twins.python)
    assert native == python, (subject, native, python)
    return isinstance(native[-1], list)


def check_trees(_, twins, text):
    def observe(translator, _):
        return [(node.symbol, node.span, len(node.children)) for node in translator.parse(text).walk()]

    return _check(twins, observe, text)


def check_results(random, twins, text):
    probes = [random.random() for _ in range(8)]

    def observe(translator, functions):
        result = translator.run(text, functions=functions)
        spans = [result.source_span(int(probe * len(result.text))) for probe in probes if result.text]
        return result.text, result.tables, result.gathered, result.symbols, spans, result.source_map()

    return _check(twins, observe, text)


def check_tokens(random, twins, text):
    """The tokens are those of the text, with a few changes."""
    tokens = _tokens_of(random, twins, text)
    for _ in range(random.choice([0, 0, 1, 1, 2, 5])):
        at = random.randint(0, len(tokens))
        tokens[at : at + 1] = _changed(random, twins.tables, tokens[at : at + 1])
    forms = random.choice([[_pair], [_from_lark], [_pair, _from_lark, _look_alike, lambda *fields: list(fields[:2])]])
    given = [random.choice(forms)(*token) for token in tokens]
    if random.random() < 0.1:
        wrong = [ZeroDivisionError, ZeroDivisionError, None, ("?", "a"), (twins.tables.names[-1], "\ud800"), ("a", 1)]
        given.insert(random.randint(0, len(given)), random.choice(wrong))
    unread = []

    def observe(translator, functions):
        tokens = iter(given)
        unread.append(tokens)
        return translator.translate_tokens(map(_unless_failing, tokens), functions=functions)

    is_accepted = _check(twins, observe, [getattr(token, "__dict__", None) or token for token in given] + tokens)
    assert len(list(unread[0])) == len(list(unread[1]))
    return is_accepted


def _unless_failing(token):
    return 1 / 0 if token is ZeroDivisionError else token


def _tokens_of(random, twins, text):
    """Each has a kind, a text, a line and a column. The text between two is one ignored token, or is left out."""
    tables, tokens, end = twins.tables, [], 0
    try:
        nodes = [node for node in twins.native.parse(text).walk() if node.is_token]
    except sdt.InputError:
        return [(random.choice(tables.names), word, None, None) for word in text.split()]
    ignored, keeps_gaps = _ignored(tables), random.random() < 0.6
    for node in nodes:
        start, stop = node.span
        if ignored and keeps_gaps and start > end:
            tokens.append((random.choice(ignored), text[end:start], None, None))
        tokens.append((node.symbol, node.text, node.line, node.column))
        end = stop
    return tokens


def _ignored(tables):
    return [name for name, role in zip(tables.names, tables.roles, strict=True) if role & ROLE_IGNORED]


def _changed(random, tables, tokens):
    place, text = partial(random.choice, _PLACES), random.choice(_TEXTS)
    return random.choice(
        [
            [(kind, text, line, column) for kind, _, line, column in tokens],
            [(kind, text, line, column) for kind, _, line, column in tokens],
            [(kind, own, place(), place()) for kind, own, _, _ in tokens],
            [(kind, own, line, place()) for kind, own, line, _ in tokens],
            [("__ANON_0", own, line, column) for _, own, line, column in tokens],
            [(random.choice(_ignored(tables) or tables.names), text, place(), place()), *tokens],
            [(random.choice(tables.names), text, place(), place()), *tokens[: random.randint(0, 1)]],
        ]
    )


def _pair(kind, text, line, column):
    return kind, text


def _from_lark(kind, text, line, column):
    return lark.Token(kind, text, line=line, column=column)


def _look_alike(kind, text, line, column):
    place = {} if line is None else {"line": line, "column": column}
    return SimpleNamespace(type=lark.Token("KIND", kind), value=lark.Token("TEXT", text), **place)
