"""`sdt test`: a spec's `%test` lines, the alternatives that none of them uses, and random inputs."""

from __future__ import annotations

import argparse
import difflib
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

from sdt.cli import arguments as shared
from sdt.cli.console import EXIT_OK, EXIT_REJECTED, EXIT_USAGE, report, wants_colour
from sdt.cli.inputs import expand_wildcards, load_functions
from sdt.cli.settings import add_settings, configured
from sdt.compiler.cache import load_program
from sdt.diagnostics import Diagnostic, escape, quote
from sdt.engine import Engine
from sdt.errors import Error, InputError, LimitError
from sdt.files.encodings import BOM
from sdt.files.specs import find_spec
from sdt.runtime.hosts import HostFunction
from sdt.scheme.scheme import Example, Scheme

_EXAMPLE_NAME = "<example>"
_LONGEST_QUOTE = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("specs", metavar="SPEC", nargs="+", help="paths, or names of bundled specs")
    parser.add_argument(
        "--random",
        metavar="N",
        type=shared.positive_number,
        help="also check N random inputs that cover every alternative",
    )
    parser.add_argument("--seed", metavar="S", type=int, default=0, help="the seed of the random inputs (default: 0)")
    explanation = "start from this rule, and skip the %%test lines that hold only from the spec's own start"
    parser.add_argument("--start", metavar="RULE", help=explanation)
    shared.add_functions(parser)
    add_settings(parser)


def run(arguments: argparse.Namespace) -> int:
    functions = load_functions(arguments.functions)
    specs = [spec for word in arguments.specs for spec in expand_wildcards(word)]
    return max(_test_spec(spec, functions, arguments) for spec in specs)


def _test_spec(spec: str, functions: Mapping[str, HostFunction], arguments: argparse.Namespace) -> int:
    count, seed = arguments.random, arguments.seed
    try:
        program = load_program(find_spec(spec), start=arguments.start)
        engine = configured(Engine(program, functions), arguments.presets, arguments.width)
        report(*program.warnings)
        title = spec if arguments.start is None else f"{spec}, from `{arguments.start}`"
        status = _test_examples(title, engine, arguments)
        return max(status, _test_random_inputs(title, engine, count, seed)) if count else status
    except Error as error:
        report(*error.diagnostics)
        return EXIT_USAGE


def _test_examples(title: str, engine: Engine, arguments: argparse.Namespace) -> int:
    examples = engine.scheme.examples
    if not examples:
        print(f'{escape(title)}: no examples; add lines such as %test "input" => "output"')
        return EXIT_OK
    failed = {index: failure for index, example in enumerate(examples) if (failure := _failure(engine, example))}
    skipped = failed.keys() & _passing_from_own_start(engine, arguments) if failed and arguments.start else set()
    failures = [failure for index, failure in failed.items() if index not in skipped]
    report(*failures)
    counted = [example for index, example in enumerate(examples) if index not in skipped]
    if not skipped or any(example.output is not None for example in counted):  # else all alternatives would be named
        _print_unused(engine.scheme, _unused_alternatives(engine, counted), "no example")
    summary = f"{escape(title)}: {len(counted) - len(failures)} passed, {len(failures)} failed"
    print(summary + f", {len(skipped)} skipped (written for the spec's own start)" * bool(skipped))
    return EXIT_REJECTED if failures else EXIT_OK


def _passing_from_own_start(chosen: Engine, arguments: argparse.Namespace) -> set[int]:
    """The indexes of the examples that pass without `--start`. Host functions may have state, so they load anew."""
    sources = chosen.program.sources
    try:
        program = load_program(sources[0], files=sources)
        engine = configured(Engine(program, load_functions(arguments.functions)), arguments.presets, arguments.width)
        return {index for index, example in enumerate(chosen.scheme.examples) if not _failure(engine, example)}
    except Error:  # a fault in the rest of the spec does not keep a part from being tested
        return set()


def _test_random_inputs(title: str, engine: Engine, count: int, seed: int) -> int:
    from sdt.tools.random_testing import run_random_tests  # slow to import

    result = run_random_tests(engine.program, count, seed, engine.settings)
    if result.fault:
        report(result.fault._replace(message=f"{title}: {result.fault.message}"))
    _print_unused(engine.scheme, result.unused, "no random input")
    _print_unused(engine.scheme, result.untranslated, "no random input that the templates accept")
    checked = f"{escape(title)}: {result.inputs} random input{'s' * (result.inputs != 1)} from seed {seed}"
    checked += f", {result.rejected} rejected by templates" * bool(result.rejected)
    if result.fault:
        print(f"{checked}, {result.failures} failed")
        return EXIT_REJECTED
    print(f"{checked}, 0 failed" + f" (checked: {', '.join(result.checked)})" * bool(result.inputs))
    return EXIT_OK


def _failure(engine: Engine, example: Example) -> Diagnostic | None:
    try:
        output = engine.translate(_EXAMPLE_NAME, example.input, None)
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
    only_space_differs = expected.split() == actual.split() or expected.endswith("\n") != actual.endswith("\n")

    def lines(text: str) -> list[str]:
        if only_space_differs:
            return [quote(line, len(line)) for line in text.splitlines(keepends=True)]
        return text.removesuffix("\n").split("\n")

    return tuple(difflib.unified_diff(lines(expected), lines(actual), "expected", "actual", lineterm=""))


def _unused_alternatives(engine: Engine, examples: Sequence[Example]) -> list[int]:
    """Under `--start`, only among those that the rule leads to."""
    scheme = engine.scheme
    used: set[int] = set()
    for example in examples:
        with suppress(InputError, LimitError):
            used |= engine.alternatives_used(example.input.removeprefix(BOM))
    reached = {production.alternative for production in scheme.grammar.productions}
    return sorted((reached if scheme.chosen_start else set(range(len(scheme.alternatives)))) - used)


def _print_unused(scheme: Scheme, indexes: Iterable[int], subject: str) -> None:
    """Note the unused alternatives of the spec's own file. An included file has its own tests."""
    for unused in map(scheme.alternatives.__getitem__, indexes):
        if unused.place is None or unused.place.file == scheme.sources[0].name:
            message = f"{subject} uses `{unused.rule}: {unused.source or '%empty'}`"
            print(Diagnostic(message, unused.place, severity="note").render(wants_colour(sys.stdout)))
