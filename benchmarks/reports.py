"""The processor time of a rejected input's full report on a large grammar, beside that on a small one of its kind."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterator
from time import process_time

import sdt
from benchmarks.large_grammar import LargeGrammar
from benchmarks.processes import FailedError
from benchmarks.report import Row
from benchmarks.workbench import Workbench

# For each row: its input, whether the report is a translator's first, and the floor and the aim in milliseconds.
_CASES: dict[str, tuple[Callable[[LargeGrammar], str], bool, int, int]] = {
    "one mistake": (lambda grammar: grammar.spoilt(1, 1), False, 100, 20),
    "20 mistakes": (lambda grammar: grammar.spoilt(200, 20), False, 1000, 400),
    "garbage, as the first report": (lambda grammar: grammar.garbage(5000), True, 1000, 400),
}


def full_reports(bench: Workbench) -> Iterator[Row]:
    grammars = LargeGrammar(), LargeGrammar(keywords=12, commands=3)
    translators = [sdt.loads(grammar.spec) for grammar in grammars]
    for name, (text_of, is_first, floor, aim) in _CASES.items():
        large, small = (
            min(_milliseconds(_unused(translator) if is_first else translator, text) for _ in range(bench.runs))
            for translator, text in zip(translators, map(text_of, grammars), strict=True)
        )
        details = f"processor time; {small:.1f} ms on the small grammar"
        yield Row(f"3,000 productions, {name}", "the same with 100 productions", large, details, floor, aim, "ms", True)


def _unused(translator: sdt.Translator) -> sdt.Translator:
    """A copy that has yet to open its tables for Python."""
    copy: sdt.Translator = pickle.loads(pickle.dumps(translator))
    return copy


def _milliseconds(translator: sdt.Translator, text: str) -> float:
    started = process_time()
    try:
        translator.translate(text)
    except sdt.InputError as error:
        str(error)
        return 1000 * (process_time() - started)
    raise FailedError("a spoilt input was accepted")
