"""The entry point: run the command that the command line names, and turn its exceptions into exit statuses."""

import argparse
import gc
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NamedTuple

from sdt.cli import console
from sdt.cli.arguments import ArgumentParser, parse_arguments
from sdt.cli.console import Interrupted, UsageError, end_by_ctrl_c, raising_on_signals
from sdt.diagnostics import Diagnostic, nearest
from sdt.errors import Error, InputError
from sdt.files.specs import names_a_spec
from sdt.version import VERSION


class Command(NamedTuple):
    summary: str
    examples: tuple[str, ...]  # the arguments of each, for --help


COMMANDS = {
    "translate": Command(
        "translate files, standard input or a text",
        (
            "infix-to-rpn -e '(a + 2) * b'",
            "json-to-yaml *.json --out-dir yaml --suffix .yaml --jobs 4",
            "python-rewrite src/*.py --in-place",
        ),
    ),
    "trace": Command("show each reduction, and the output after it", ("vinar -e '[10×[110+1]]'",)),
    "check": Command("report a spec's parser, conflicts and warnings", ("infix-to-rpn --classes",)),
    "explain": Command(
        "show what sdt builds from a spec, or an input's tree", ("vinar rules", "vinar tree -e '[1+0]'")
    ),
    "test": Command("check the %test lines of specs", ("infix-to-rpn json-minify", "vinar --random 1000")),
    "build": Command("write a translator that stands alone", ("json-minify --to c -o minify.c",)),
    "play": Command("try a spec in the browser", ("infix-to-rpn",)),
    "list": Command("list the bundled specs", ("",)),
}

_EXIT_STATUS_HELP = (
    "exit status: 0 done; 1 an input was rejected or an example failed; 2 the spec, a path or the call is wrong"
)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line and return its exit status.

    Without `argv` the command owns the process: it reads `sys.argv`, tunes the garbage collector, and dies of Ctrl-C.
    """
    words = list(sys.argv[1:] if argv is None else argv)
    console.prepare_streams()
    try:
        with raising_on_signals():
            if argv is None and words and words[0] in COMMANDS:
                _import_and_freeze(words[0])
            status = _run(words)
            sys.stdout.flush()
            return status
    except KeyboardInterrupt as interruption:
        status = (interruption if isinstance(interruption, Interrupted) else Interrupted()).status
        if argv is None and status == Interrupted().status:
            end_by_ctrl_c()
        return status
    except BrokenPipeError:
        console.discard_output()
        return console.EXIT_CLOSED_PIPE
    except OSError as error:
        where = f"`{error.filename}`: " if error.filename else ""
        console.discard_output()
        console.report(Diagnostic(f"{where}{error.strerror or error}"))
        return console.EXIT_USAGE


def _import_and_freeze(command: str) -> None:
    """Import a command and hide its objects from the garbage collector, whose passes cost a tenth of a warm start."""
    gc.disable()
    import_module(f"sdt.cli.{command}")
    gc.freeze()
    gc.enable()


def _run(words: list[str]) -> int:
    try:
        name = words[0] if words and words[0] in COMMANDS else None
        if name is None:
            return _run_without_command(words)
        module = import_module(f"sdt.cli.{name}")
        parser = _parser_for(name)
        module.add_arguments(parser)
        status: int = module.run(parse_arguments(parser, words[1:]))
        return status
    except Error as error:
        console.report(*error.diagnostics)
        return console.EXIT_REJECTED if isinstance(error, InputError) else console.EXIT_USAGE
    except MemoryError:
        console.report(Diagnostic("out of memory"))
        return console.EXIT_REJECTED


def _parser_for(name: str) -> argparse.ArgumentParser:
    summary, examples = COMMANDS[name]
    lines = "\n".join(f"  sdt {name} {example}".rstrip() for example in examples)
    heading = "examples" if len(examples) > 1 else "example"
    return ArgumentParser(f"sdt {name}", f"{summary[0].upper()}{summary[1:]}.", f"{heading}:\n{lines}")


def _run_without_command(words: list[str]) -> int:
    if not words:
        console.write_message(_overview() + "\n")
        return console.EXIT_USAGE
    if words[0] in ("-V", "--version"):
        print(f"sdt {VERSION}")
    elif words[0] == "help" and words[1:2] and words[1] in COMMANDS:
        return _run([words[1], "--help"])
    elif words[0] in ("-h", "--help", "help"):
        print(_overview())
    else:
        known = [*COMMANDS, "--help", "--version"]
        near = f"translate {words[0]}" if names_a_spec(words[0]) else nearest(words[0], known)
        advice = f"did you mean `sdt {near}`?" if near else "`sdt --help` lists the commands"
        raise UsageError(f"`{words[0]}` is not a command", advice)
    return console.EXIT_OK


def _overview() -> str:
    return "\n".join(
        [
            "usage: sdt COMMAND ...",
            "       sdt [COMMAND] --help",
            "       sdt --version",
            "",
            "Syntax-directed translation: one spec of paired rules turns one language into another.",
            "",
            "commands:",
            *(f"  {name:<11}{command.summary}" for name, command in COMMANDS.items()),
            "",
            "example:",
            f"  sdt translate {COMMANDS['translate'].examples[0]}",
            "",
            _EXIT_STATUS_HELP,
        ]
    )
