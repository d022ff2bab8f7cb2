"""The `sdt` command.

Each command is a module of its name with `add_arguments(parser)` and `run(arguments) -> exit status`, listed in
`dispatch.py` and imported only when it is called. An `sdt.Error` that leaves `run` is printed there.
"""

from sdt.cli.dispatch import main

__all__ = ["main"]
