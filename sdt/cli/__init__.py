"""The `sdt` command.

Each command is a module of its name with `add_arguments(parser)` and `run(arguments) -> exit status`. `dispatch.py`
lists the commands, imports only the one that is called, and prints any `sdt.Error` that `run` raises.

A warm `sdt translate` (one whose tables are cached) spends most of its time on imports. The modules on its path
therefore import rarely needed libraries inside functions, and those that define a NamedTuple do not postpone
annotations, each of which NamedTuple would have to compile.
"""

from sdt.cli.dispatch import main

__all__ = ["main"]
