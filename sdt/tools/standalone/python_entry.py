"""The end of a module that `sdt build --to python` writes: the tables, and the public functions."""

from __future__ import annotations

import argparse
import sys
from array import array
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache

from sdt.diagnostics import Diagnostic, escape, wrong_type
from sdt.errors import Error, SpecError
from sdt.files.encodings import codec_named
from sdt.files.streams import translate_stream, translate_text, with_final_line_end, write_block
from sdt.runtime.hosts import HostCaller, HostCalls, host_calls, supplied_functions
from sdt.runtime.lr_parser import TableParse
from sdt.runtime.presets import (
    PresetTables,
    UnknownTableError,
    parse_preset,
    parse_width,
    tables_of_presets,
    with_presets,
    with_width,
)
from sdt.runtime.run import PythonRun
from sdt.runtime.settings import RunSettings
from sdt.runtime.tables import Tables

# `sdt build` puts the tables here, as numbers; 7*3 stands for 7 7 7.
_PACKED_TABLES = ""
# And here the names of the spec's files, for an error that lies in the spec.
_SPEC_FILES: list[str] = []


def translate(
    text: str,
    functions: object = None,
    max_output: int | None = None,
    *,
    name: str = "<input>",
    tables: PresetTables | None = None,
    width: int | None = None,
) -> str:
    """The translation of a text.

    `functions` is a mapping or an object that has the spec's `%function` names. `max_output` bounds the translation,
    in bytes. `name` is the text's in messages, `tables` gives entries to the spec's `%table`s, and `width` overrides
    `%width`.
    """
    if not isinstance(name, str):
        raise wrong_type("name", "a str", name)
    run = _start_run(name, functions, max_output, _settings_for(tables, width))
    return translate_text(run, name, text, _unpacked_tables().preserves)


def main(argv: Sequence[str] | None = None, functions: object = None) -> int:
    """Run as a filter. The status is 0 if done, 1 if the input is rejected, and 2 if the call or the spec is wrong."""
    arguments = _parse_arguments(argv)
    try:
        settings = _settings_for(tables_of_presets(arguments.set), arguments.width)
        _run_filter(arguments.input, arguments.encoding, functions, arguments.max_output, settings)
    except UnknownTableError as error:
        message = f"--set names the table `{error.table}`, which the spec does not declare"
        print(Diagnostic(message, help=(error.advice,)).render(), file=sys.stderr)
        return 2
    except Error as error:
        print(error, file=sys.stderr)
        return 2 if isinstance(error, SpecError) else 1
    except MemoryError:
        print("error: out of memory", file=sys.stderr)
        return 1
    except BrokenPipeError:
        return 141  # what a shell reports for SIGPIPE
    except KeyboardInterrupt:
        return 130  # and for SIGINT
    except OSError as error:
        where = f"`{error.filename}`: " if error.filename else ""
        print(Diagnostic(f"{where}{error.strerror}").render(), file=sys.stderr)
        return 2
    return 0


def _parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    def size(word: str) -> int:
        power = "KMGT".find(word[-1:].upper()) + 1
        digits = word[:-1] if power else word
        if not digits.isdecimal():
            raise argparse.ArgumentTypeError(f"`{word}` is not a size such as 4096, 500K, 64M or 2G")
        return int(digits) << 10 * power

    def encoding(name: str) -> str:
        with suppress(LookupError):
            return codec_named(name)
        raise argparse.ArgumentTypeError(f"`{name}` is not an encoding such as cp1252, latin-1 or utf-16-le")

    def explaining(parse: Callable[[str], object]) -> Callable[[str], object]:
        def parse_or_explain(word: str) -> object:
            try:
                return parse(word)
            except ValueError as error:
                raise argparse.ArgumentTypeError(escape(str(error))) from None

        return parse_or_explain

    parser = argparse.ArgumentParser(description="Translate a file, or standard input, to standard output.")
    parser.add_argument("input", metavar="INPUT", nargs="?", default="-", help="none, or -, is standard input")
    parser.add_argument("--encoding", metavar="NAME", type=encoding, help="that of an input without a byte-order mark")
    parser.add_argument("--max-output", metavar="SIZE", type=size, help="default: 64M plus 1,000 times the input")
    parser.add_argument(
        "--set",
        metavar="TABLE.KEY=VALUE",
        type=explaining(parse_preset),
        action="append",
        default=[],
        help="give one of the spec's tables an entry; may be repeated",
    )
    parser.add_argument("--width", metavar="N", type=explaining(parse_width), help="default: the spec's %%width")
    return parser.parse_args(argv)


def _run_filter(
    path: str,
    encoding: str | None,
    functions: object,
    max_output: int | None,
    settings: RunSettings,
) -> None:
    is_piped = path == "-"
    name = "<stdin>" if is_piped else path
    run, preserves = _start_run(name, functions, max_output, settings), _unpacked_tables().preserves
    with (
        open(0 if is_piped else path, "rb", buffering=0, closefd=not is_piped) as source,
        open(1, "wb", buffering=0, closefd=False) as target,
    ):
        blocks = translate_stream(run, source, name, encoding, preserves)
        for block in blocks if preserves else with_final_line_end(blocks):
            write_block(target, block)


def _settings_for(tables: PresetTables | None, width: int | None) -> RunSettings:
    settings = RunSettings(spec_files=[(name, "") for name in _SPEC_FILES])
    if width is not None:
        settings = with_width(settings, width)
    if tables is not None:
        settings = with_presets(settings, tables, [name for name, _ in _unpacked_tables().symbol_tables])
    return settings


def _start_run(name: str, functions: object, max_output: int | None, settings: RunSettings) -> PythonRun:
    tables = _unpacked_tables()
    supplied = supplied_functions(functions, tables.hosts)
    if missing := [host for host in tables.hosts if host not in supplied]:
        advice = "import this module, and pass functions={{{!r}: ...}} to its translate() or main()"
        raise SpecError(
            *(Diagnostic(f"the function `{host}` is not supplied", help=(advice.format(host),)) for host in missing)
        )
    hosts = HostCaller(supplied, _calls_in_tables())
    hosts.check_counts(only_plain=True)
    return PythonRun(tables, TableParse(tables), name, hosts, max_output, settings=settings)


@cache
def _calls_in_tables() -> HostCalls:
    return host_calls(_unpacked_tables().words, _settings_for(None, None).spec_files)


@cache
def _unpacked_tables() -> Tables:
    words = array("i")
    for item in _PACKED_TABLES.split():
        word, _, count = item.partition("*")
        words.extend([int(word)] * int(count or 1))
    return Tables(memoryview(words))
