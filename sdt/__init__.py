"""Syntax-directed translation. What this module exports is the public library; every other module is internal."""

from typing import TYPE_CHECKING

from sdt.errors import AmbiguityError, Error, InputError, LimitError, Reject, SpecError
from sdt.version import VERSION

__version__ = VERSION
__all__ = [
    "AmbiguityError",
    "Error",
    "InputError",
    "LimitError",
    "Node",
    "Reject",
    "Result",
    "SpecError",
    "Translator",
    "load",
    "loads",
]

if TYPE_CHECKING:
    from sdt.result import Result
    from sdt.translator import Translator, load, loads
    from sdt.tree import Node
else:

    def __getattr__(name):
        """Import the translator on first use, so that importing one layer does not import those above it."""
        if name not in __all__:
            raise AttributeError(f"module 'sdt' has no attribute {name!r}")
        from importlib import import_module

        return getattr(import_module({"Node": "sdt.tree", "Result": "sdt.result"}.get(name, "sdt.translator")), name)

    def __dir__():
        return sorted({*globals(), *__all__})
