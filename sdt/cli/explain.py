"""`sdt explain`: print a view of what sdt builds from a spec, such as its LR states."""

from __future__ import annotations

import argparse

from sdt.cli import arguments as shared
from sdt.cli.console import EXIT_OK
from sdt.compiler.passes import load_scheme
from sdt.diagnostics import Diagnostic, escape, nearest
from sdt.errors import Error
from sdt.files.specs import find_spec
from sdt.tools.explain import VIEWS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_spec(parser)
    parser.add_argument("view", metavar="VIEW", help="one of the views below")
    parser.epilog = "\n".join(["views:", *(f"  {line}" for line in _listing()), "", parser.epilog or ""])


def run(arguments: argparse.Namespace) -> int:
    if arguments.view not in VIEWS:
        near = nearest(arguments.view, VIEWS)
        advice = (f"did you mean `{near}`?",) if near else ()
        raise Error(Diagnostic(f"there is no view `{arguments.view}`; the views are", help=advice, details=_listing()))
    text = VIEWS[arguments.view].render(load_scheme(find_spec(arguments.spec)))
    print("\n".join(map(escape, text.rstrip("\n").split("\n"))))
    return EXIT_OK


def _listing() -> tuple[str, ...]:
    return tuple(f"{name:<13}{view.summary}" for name, view in VIEWS.items())
