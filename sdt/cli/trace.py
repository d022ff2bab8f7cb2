"""`sdt trace`: the driver's steps, as in Vinař's Table 2."""

from __future__ import annotations

import argparse
import json
from typing import TYPE_CHECKING

from sdt.cli import arguments as shared
from sdt.cli.console import EXIT_OK, EXIT_REJECTED, bold, report
from sdt.cli.inputs import load_functions, single_input
from sdt.cli.settings import add_settings, configured
from sdt.compiler.cache import load_program
from sdt.diagnostics import escape
from sdt.engine import Engine
from sdt.errors import LimitError
from sdt.files.specs import find_spec

if TYPE_CHECKING:
    from sdt.engine.trace import Step

_ROW = "{:>4}  {:>4}  {:>8}  {:<5}  {:<19}  {}"
_HEADINGS = ("Step", "Rule", "Position", "Group", "New symbol and mark", "Output")
_SHOWN_OUTPUT = 100  # characters shown of the buffer's end, where reductions act


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_spec(parser)
    parser.add_argument(
        "input", metavar="INPUT", nargs="?", help="the file to translate; none, or -, is standard input"
    )
    shared.add_text(parser)
    parser.add_argument("--parser", metavar="NAME", help="use this parser, and show its own steps in the table too")
    shared.add_start(parser)
    parser.add_argument("--json", action="store_true", help="print a line of JSON for each reduction")
    shared.add_functions(parser)
    add_settings(parser)
    shared.add_encoding(parser)


def run(arguments: argparse.Namespace) -> int:
    source = single_input("trace", arguments.input, arguments.text, arguments.encoding)
    program = load_program(find_spec(arguments.spec, arguments.encoding), arguments.parser, start=arguments.start)
    engine = configured(Engine(program, load_functions(arguments.functions)), arguments.presets, arguments.width)
    report(*program.warnings)
    with source.open() as file:
        text, _ = source.read_text(file)
    try:
        if arguments.json:
            for step in engine.trace(source.name, text):
                print(json.dumps(step._asdict(), ensure_ascii=False))
        else:
            separator = " " if engine.scheme.separator else ""
            print(bold(_ROW.format(*_HEADINGS)))
            for step in engine.trace(source.name, text, _print_parser_step if arguments.parser else None):
                print(_row(step, separator))
    except LimitError as error:
        report(*error.diagnostics)
        return EXIT_REJECTED
    return EXIT_OK


def _print_parser_step(line: str) -> None:
    print(f"      | {escape(line)}")


def _row(step: Step, separator: str) -> str:
    output = separator.join(step.output[-_SHOWN_OUTPUT - 1 :])
    if len(output) > _SHOWN_OUTPUT:
        output = "..." + output[-_SHOWN_OUTPUT:]
    first, last = step.span
    mark = escape(f"{step.symbol}({first},{last})")
    return _ROW.format(step.step, step.rule, step.position, step.group, mark, escape(output)).rstrip(" ")
