"""Calling the functions that the host supplies."""

from __future__ import annotations

from collections.abc import Callable, Sequence

HostFunction = Callable[..., str]


class HostFault(Exception):
    """A function failed. The run turns this into an InputError at `offset`, with the same cause."""

    def __init__(self, message: str, offset: int) -> None:
        super().__init__(message, offset)
        self.message, self.offset = message, offset


class Hosts:
    """Meets `rebuild.CallHost`. `functions` are (name, function), in the order of the tables."""

    def __init__(self, functions: Sequence[tuple[str, HostFunction]]) -> None:
        self._functions = functions

    def __call__(self, number: int, arguments: Sequence[bytes], offset: int) -> bytes:
        name, function = self._functions[number]
        try:
            result: object = function(*(argument.decode() for argument in arguments))
        except (Exception, SystemExit) as error:  # an exit would pass for the command's own success
            reason = f": {error}" if str(error) else ""
            raise HostFault(f"the function `{name}` raised {type(error).__name__}{reason}", offset) from error
        if not isinstance(result, str):
            found = "None" if result is None else f"a value of type {type(result).__name__}"
            raise HostFault(f"the function `{name}` must return a string, but returned {found}", offset)
        try:
            return result.encode()
        except UnicodeEncodeError:
            raise HostFault(f"the function `{name}` returned a string with a lone surrogate", offset) from None
