"""Host functions from the file that `--functions` names."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from types import ModuleType

from sdt.cli.console import UsageError
from sdt.diagnostics import Diagnostic, Place
from sdt.errors import SpecError

_MODULE = "sdt_functions"


def load_functions(path: str | None) -> dict[str, Callable[..., str]]:
    """Run the file as a module that can import its neighbours, and return whatever in it can be called."""
    if path is None:
        return {}
    try:
        with open(path, "rb") as file:
            code = file.read()
    except OSError as error:
        raise UsageError(f"cannot read `{path}`: {error.strerror}") from None
    module = sys.modules[_MODULE] = ModuleType(_MODULE)
    module.__file__ = path
    sys.path.append(os.path.dirname(os.path.abspath(path)))
    try:
        exec(compile(code, path, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise SpecError(_failure(path, error)) from error
    return {name: value for name, value in vars(module).items() if callable(value)}


def _failure(path: str, error: BaseException) -> Diagnostic:
    import linecache
    import traceback

    if isinstance(error, SyntaxError) and error.filename == path:
        line, column, detail = error.lineno or 1, max(1, error.offset or 1), error.msg
    else:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path]
        line, column = (frames[-1].lineno or 1, (frames[-1].colno or 0) + 1) if frames else (1, 1)
        detail = str(error)
    place = Place(path, line, column, text=linecache.getline(path, line).rstrip("\n"))
    return Diagnostic(f"cannot load the functions: {type(error).__name__}{detail and f': {detail}'}", place)
