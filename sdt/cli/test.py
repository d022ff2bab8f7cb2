"""`sdt test`: a spec's `%test` lines, and the alternatives that none of them uses."""

from __future__ import annotations

import argparse
import difflib
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress

from sdt.cli import arguments as shared
from sdt.cli.console import DONE, REJECTED, WRONG_CALL, report, wants_colour
from sdt.cli.functions import load_functions
from sdt.diagnostics import Diagnostic, escape, quote
from sdt.engine import Engine
from sdt.errors import Error, InputError, LimitError
from sdt.files.specs import find_spec
from sdt.loading import load_program
from sdt.scheme.scheme import Example
from sdt.translator import translate_text

_EXAMPLE = "<example>"
_LONGEST_QUOTE = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("specs", metavar="SPEC", nargs="+", help="paths, or names of bundled specs")
    shared.add_functions(parser)


def run(arguments: argparse.Namespace) -> int:
    functions = load_functions(arguments.functions)
    return max(_test_spec(spec, functions) for spec in arguments.specs)


def _test_spec(spec: str, functions: Mapping[str, Callable[..., str]]) -> int:
    try:
        engine = Engine(load_program(find_spec(spec)), functions)
    except Error as error:
        report(*error.diagnostics)
        return WRONG_CALL
    report(*engine.program.warnings)
    examples = engine.program.scheme.examples
    if not examples:
        print(f'{escape(spec)}: no examples; add lines such as %test "input" => "output"')
        return DONE
    failures = [failure for example in examples if (failure := _failure(engine, example))]
    report(*failures)
    for note in _unused_alternatives(engine):
        print(note.render(wants_colour(sys.stdout)))
    print(f"{escape(spec)}: {len(examples) - len(failures)} passed, {len(failures)} failed")
    return REJECTED if failures else DONE


def _failure(engine: Engine, example: Example) -> Diagnostic | None:
    try:
        output = translate_text(engine, _EXAMPLE, example.input, None)
    except (InputError, LimitError) as error:
        if example.output is None:
            return None
        return Diagnostic("the example's input is rejected", example.place, notes=error.diagnostics)
    if example.output is None:
        details = (f"it translates to {quote(output, _LONGEST_QUOTE)}",)
        return Diagnostic("the example's input is not rejected", example.place, details=details)
    if output != example.output:
        return Diagnostic("the example gives another output", example.place, details=_diff(example.output, output))
    return None


def _diff(expected: str, actual: str) -> tuple[str, ...]:
    """A unified diff. Where only white space differs, the lines are quoted to make it visible."""
    is_subtle = expected.split() == actual.split() or expected.endswith("\n") != actual.endswith("\n")

    def lines(text: str) -> list[str]:
        if is_subtle:
            return [quote(line, len(line)) for line in text.splitlines(keepends=True)]
        return text.removesuffix("\n").split("\n")

    return tuple(difflib.unified_diff(lines(expected), lines(actual), "expected", "actual", lineterm=""))


def _unused_alternatives(engine: Engine) -> list[Diagnostic]:
    """Those of the spec's own file; an included file has its own examples."""
    scheme = engine.program.scheme
    used: set[int] = set()
    for example in scheme.examples:
        with suppress(InputError, LimitError):
            used |= engine.alternatives_used(example.input)
    return [
        Diagnostic(f"no example uses `{unused.rule}: {unused.source or '%empty'}`", unused.place, severity="note")
        for index, unused in enumerate(scheme.alternatives)
        if index not in used and (unused.place is None or unused.place.file == scheme.sources[0].name)
    ]
