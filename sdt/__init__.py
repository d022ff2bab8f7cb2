"""Syntax-directed translation. What this module exports is the public library; every other module is internal."""

from sdt.errors import AmbiguityError, Error, InputError, LimitError, SpecError

__all__ = ["AmbiguityError", "Error", "InputError", "LimitError", "SpecError"]
