"""`sdt build`: write a spec's translator as one C file or one Python module."""

from __future__ import annotations

import argparse
import sys

from sdt.cli import arguments as shared
from sdt.cli.console import EXIT_OK, UsageError, report, unbuffered
from sdt.cli.inputs import STANDARD_STREAM
from sdt.cli.outputs import FileIdentifier
from sdt.compiler import Program
from sdt.files.replacing import replacing
from sdt.files.specs import find_spec
from sdt.files.streams import write_block
from sdt.tools.standalone import buildable_program, c_file, python_module

_TARGETS = {"c": c_file, "python": python_module}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_spec(parser)
    parser.add_argument(
        "--to", required=True, choices=_TARGETS, help="one C99 file, or one module that needs only the standard library"
    )
    parser.add_argument(
        "-o", dest="output", metavar="FILE", required=True, help="the file to write; its first lines say how to use it"
    )
    shared.add_start(parser)


def run(arguments: argparse.Namespace) -> int:
    path = arguments.output
    if not path:
        raise UsageError("-o needs a path, not an empty text")
    program = buildable_program(find_spec(arguments.spec), arguments.start)
    code = _TARGETS[arguments.to](program).encode()
    report(*program.warnings)
    if path == STANDARD_STREAM:
        write_block(unbuffered(sys.stdout), code)
        return EXIT_OK
    _refuse_overwriting_the_spec(path, program)
    try:
        with replacing(path) as target:
            write_block(target, code)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise UsageError(f"cannot write `{path}`: {error.strerror}") from None
    return EXIT_OK


def _refuse_overwriting_the_spec(path: str, program: Program) -> None:
    identity = FileIdentifier()
    for source in program.sources:
        if source.path and identity(path) == identity(source.path):
            raise UsageError(f"the translator would overwrite `{source.name}`, which the spec needs")
