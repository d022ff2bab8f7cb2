"""`sdt explain`: print a view of what sdt builds from a spec, such as its LR states, or the tree of an input."""

from __future__ import annotations

import argparse
import sys

from sdt.cli import arguments as shared
from sdt.cli.console import EXIT_OK, EXIT_REJECTED, UsageError, report
from sdt.cli.inputs import single_input
from sdt.compiler.cache import load_program, load_tree_program
from sdt.compiler.passes import load_scheme
from sdt.diagnostics import Diagnostic, escape, nearest
from sdt.engine import Engine
from sdt.errors import Error, LimitError
from sdt.files.specs import find_spec
from sdt.tools.explain import VIEWS
from sdt.tools.explain.trees import tree_lines
from sdt.tree import tree_of

_TREE = "tree"
_SUMMARIES = {name: view.summary for name, view in VIEWS.items()} | {_TREE: "the tree of an input; no template runs"}
_ONLY_FOR_TREE = {"input": "input", "text": "input", "parser": "--parser", "encoding": "--encoding"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_spec(parser)
    parser.add_argument("view", metavar="VIEW", help="one of the views below")
    shared.add_start(parser)
    parser.add_argument("input", metavar="INPUT", nargs="?", help="for `tree`, a file; none, or -, is standard input")
    shared.add_text(parser)
    shared.add_parser(parser)
    shared.add_encoding(parser)
    parser.epilog = "\n".join(["views:", *(f"  {line}" for line in _listing()), "", parser.epilog or ""])


def run(arguments: argparse.Namespace) -> int:
    if arguments.view == _TREE:
        return _print_tree(arguments)
    if arguments.view not in VIEWS:
        near = nearest(arguments.view, _SUMMARIES)
        advice = (f"did you mean `{near}`?",) if near else ()
        raise Error(Diagnostic(f"there is no view `{arguments.view}`; the views are", help=advice, details=_listing()))
    for argument, shown in _ONLY_FOR_TREE.items():
        if getattr(arguments, argument) is not None:
            raise UsageError(f"the view `{arguments.view}` takes no {shown}", f"only the view `{_TREE}` reads an input")
    text = VIEWS[arguments.view].render(load_scheme(find_spec(arguments.spec), start=arguments.start))
    print("\n".join(map(escape, text.rstrip("\n").split("\n"))))
    return EXIT_OK


def _print_tree(arguments: argparse.Namespace) -> int:
    source = single_input("explain", arguments.input, arguments.text, arguments.encoding)
    program = load_program(find_spec(arguments.spec, arguments.encoding), arguments.parser, start=arguments.start)
    engine = Engine(load_tree_program(program), None)  # unlike the spec's own, it needs no host functions
    report(*program.warnings)
    with source.open() as file:
        text, _ = source.read_text(file)
    try:
        sys.stdout.writelines(f"{line}\n" for line in tree_lines(tree_of(engine, source.name, text)))
    except LimitError as error:
        report(*error.diagnostics)
        return EXIT_REJECTED
    return EXIT_OK


def _listing() -> tuple[str, ...]:
    return tuple(f"{name:<13}{summary}" for name, summary in _SUMMARIES.items())
