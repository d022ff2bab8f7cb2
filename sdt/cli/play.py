"""`sdt play`: serve the playground until Ctrl-C."""

from __future__ import annotations

import argparse
import os
import re
import sys
import threading
import webbrowser
from contextlib import suppress

from sdt.cli import arguments as shared
from sdt.cli.console import EXIT_OK, UsageError
from sdt.diagnostics import Diagnostic
from sdt.errors import SpecError
from sdt.files.specs import SUFFIX, Source, absolute_path, bundled_path, find_spec
from sdt.frontend import read_spec
from sdt.tools.playground.catalog import Catalog
from sdt.tools.playground.server import Server

_DEFAULT_PORT = 8738  # a browser stores the edits by port, so a fixed port finds them again


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("spec", metavar="SPEC", nargs="?", help="the spec to open: a path, or a bundled name")
    explanation = f"the port on 127.0.0.1; 0 is any free one (default: {_DEFAULT_PORT} if it is free)"
    parser.add_argument("--port", metavar="N", type=_port, help=explanation)
    shared.add_start(parser)


def run(arguments: argparse.Namespace) -> int:
    catalog, first = _catalog_with(arguments.spec)
    if arguments.start is not None:
        if first is None:
            raise UsageError("--start needs a SPEC", f"name the spec that has the rule `{arguments.start}`")
        _require_rule(find_spec(arguments.spec), arguments.start)
        catalog.entries[first] = catalog.entries[first]._replace(start=arguments.start)
    with _listen(arguments.port, catalog, first) as server, suppress(KeyboardInterrupt):
        print(f"The playground is at {server.url} (Ctrl-C stops it)", flush=True)
        if _has_browser():  # in a thread, since `webbrowser.open` may block until the browser is closed
            threading.Thread(target=webbrowser.open, args=[server.url], daemon=True).start()
        server.serve_forever()
    return EXIT_OK


def _catalog_with(spec: str | None) -> tuple[Catalog, str | None]:
    """The catalog, and the key in it of the SPEC on the command line."""
    if spec is None:
        return Catalog(None), None
    path = absolute_path(find_spec(spec).path or spec)
    if path == bundled_path(spec):
        return Catalog(None), spec.removesuffix(SUFFIX)
    return Catalog(path), path


def _require_rule(source: Source, start: str) -> None:
    """Refuse a start that is at fault itself. A spec with errors of its own still opens, to be mended in the page."""
    own = _errors_in(source, None)
    if caused := [error for error in _errors_in(source, start) if error not in own]:
        raise SpecError(*caused)


def _errors_in(source: Source, start: str | None) -> tuple[Diagnostic, ...]:
    try:
        read_spec(source, start=start)
    except SpecError as error:
        return error.diagnostics
    return ()


def _listen(port: int | None, catalog: Catalog, first: str | None) -> Server:
    """Without a port, take the default one if it is free, or else any."""
    if port is None:
        with suppress(OSError):
            return Server(_DEFAULT_PORT, catalog, first)
    try:
        return Server(port or 0, catalog, first)
    except OSError as error:
        advice = "choose another with --port, or leave that out"
        raise UsageError(f"cannot listen on port {port or 0}: {error.strerror}", advice) from None


def _has_browser() -> bool:
    """Without a display, `webbrowser` would take over the terminal with a browser that cannot run the page."""
    return sys.platform in ("darwin", "win32") or any(map(os.environ.get, ("BROWSER", "DISPLAY", "WAYLAND_DISPLAY")))


def _port(word: str) -> int:
    if not re.fullmatch(r"[0-9]{1,5}", word) or int(word) > 65535:
        raise argparse.ArgumentTypeError(f"`{word}` is not a port from 0 to 65535")
    return int(word)
