"""Syntax-directed translation. What this module exports is the public library; every other module is internal."""

from typing import TYPE_CHECKING

from sdt.errors import AmbiguityError, Error, InputError, LimitError, SpecError
from sdt.version import VERSION

__version__ = VERSION
__all__ = ["AmbiguityError", "Error", "InputError", "LimitError", "Result", "SpecError", "Translator", "load", "loads"]

if TYPE_CHECKING:
    from sdt.result import Result
    from sdt.translator import Translator, load, loads
else:

    def __getattr__(name):
        """Import the translator on first use, so that importing one layer does not import those above it."""
        if name not in __all__:
            raise AttributeError(f"module 'sdt' has no attribute {name!r}")
        from sdt import translator

        return getattr(translator, name)

    def __dir__():
        return sorted({*globals(), *__all__})
