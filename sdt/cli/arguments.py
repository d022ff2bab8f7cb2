"""Reading a command line, and the arguments that several commands share."""

from __future__ import annotations

import argparse
import re
from typing import NoReturn

from sdt.cli.console import UsageError
from sdt.diagnostics import nearest
from sdt.files.encodings import codec_named

# Prefixed to the value of -e, which argparse would take for an option if it began with "-". No argument has a NUL.
_VERBATIM = "\0"
# Options as other tools spell them, each with the option to suggest in its place.
_FOREIGN_OPTIONS = {"--output": "-o", "--text": "-e", "-i": "--in-place", "-j": "--jobs"}


class ArgumentParser(argparse.ArgumentParser):
    """Raises UsageError where argparse would print the usage and exit."""

    def __init__(self, command: str, description: str, examples: str) -> None:
        super().__init__(command, None, description, examples, formatter_class=_HelpFormatter, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        raise UsageError(message, f"`{self.prog} --help` shows the usage")


def parse_arguments(parser: argparse.ArgumentParser, words: list[str]) -> argparse.Namespace:
    """Parse the words after the command's name. Options may stand anywhere among the positional arguments."""
    words = words.copy()
    for index in range(1, len(words)):
        if words[index - 1] == "-e":
            words[index] = _VERBATIM + words[index]
    for option in ("-e", "-o"):
        if words.count(option) > 1:  # argparse would drop all but the last
            parser.error(f"{option} can be given only once")
    arguments, unknown = parser.parse_known_args(words)
    if unknown:
        arguments, unknown = parser.parse_known_intermixed_args(words)
    if unknown:
        _refuse_unknown(parser, unknown[0])
    return arguments


def add_spec(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("spec", metavar="SPEC", help="a path, or the name of a bundled spec")


def add_text(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-e", dest="text", metavar="TEXT", type=lambda word: word.removeprefix(_VERBATIM), help="the input itself"
    )


def add_parser(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--parser", metavar="NAME", help="auto, lr, lr0, lr1, lr2, ..., earley, pushdown or precedence")


def add_start(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--start", metavar="RULE", help="start from this rule, whatever %%start says")


def add_functions(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--functions", metavar="FILE.py", help="the Python file that defines the spec's %%function names"
    )


def add_encoding(parser: argparse.ArgumentParser) -> None:
    explanation = "the encoding of inputs that have no byte-order mark (default: UTF-8)"
    parser.add_argument("--encoding", metavar="NAME", type=_encoding, help=explanation)


def positive_number(word: str) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", word) or int(word) == 0:
        raise argparse.ArgumentTypeError(f"`{word}` is not a whole number above 0")
    return int(word)


def size_in_bytes(word: str) -> int:
    """K, M, G and T, with or without iB, are powers of 1024; kB, MB, GB and TB are powers of 1000."""
    match = re.fullmatch(r"([0-9]{1,30}(?:\.[0-9]{1,9})?) ?(?:([KMGT])(B|IB)?|B)?", word.upper())
    if not match:
        raise argparse.ArgumentTypeError(f"`{word}` is not a size such as 4096, 500K, 64M or 2G")
    number, prefix, unit = match.groups()
    scale = (1000 if unit == "B" else 1024) ** ("KMGT".index(prefix) + 1) if prefix else 1
    return int(float(number) * scale)


def _encoding(name: str) -> str:
    try:
        return codec_named(name)
    except LookupError:
        raise argparse.ArgumentTypeError(f"`{name}` is not an encoding such as cp1252, latin-1 or utf-16-le") from None


def _refuse_unknown(parser: argparse.ArgumentParser, word: str) -> None:
    option = word.partition("=")[0]
    if not option.startswith("-") or option == "-":
        parser.error(f"one argument too many: `{word}`")
    known = re.findall(r"(?<![\w-])--?\w[\w-]*", parser.format_usage())
    ours = _FOREIGN_OPTIONS.get(option.rstrip("0123456789"))
    if near := ours if ours in known else nearest(option, [name for name in known if name.startswith("--")]):
        raise UsageError(f"unknown option `{option}`", f"did you mean `{near}`?")
    parser.error(f"unknown option `{option}`")


class _HelpFormatter(argparse.RawDescriptionHelpFormatter):
    def __init__(self, prog: str) -> None:
        super().__init__(prog, max_help_position=24, width=100)  # without a width, argparse imports shutil, slowly
