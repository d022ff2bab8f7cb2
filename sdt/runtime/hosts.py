"""Host functions: those that the host program supplies for `%function`. Finding them, checking them, calling them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from types import BuiltinFunctionType, FunctionType, MethodType
from typing import TypeAlias

from sdt.diagnostics import Diagnostic, Place, place_on_line, wrong_type
from sdt.errors import Reject, SpecError
from sdt.runtime import table_format

HostFunction: TypeAlias = Callable[..., str | None]
# For a function's number and a count of arguments that the spec gives it, the place of the first such call.
HostCalls: TypeAlias = Mapping[tuple[int, int], Place]

_TAKES_ANY_COUNT = 4  # CO_VARARGS, among the flags of a code object
_NO_NAMESPACES = (str, bytes, bool, int, float, list, tuple, set, FunctionType, MethodType, BuiltinFunctionType)


class HostFailure(Exception):
    """A function failed. `run.placing_failures` turns this into an InputError at `offset`, with the same cause."""

    def __init__(self, message: str, offset: int, cause: BaseException | None = None) -> None:
        super().__init__(message, offset)
        self.message, self.offset, self.__cause__ = message, offset, cause


class Rejection(bytes):
    """In place of a result: the message of a `Reject`."""


class HostCaller:
    """Calls host functions by number, as an `interpreter.CallHost`. `functions` are in the order of `Tables.hosts`."""

    def __init__(self, functions: Mapping[str, HostFunction], calls: HostCalls | None = None) -> None:
        self.names, self.functions, self._calls = tuple(functions), tuple(functions.values()), calls or {}

    def check_counts(self, only_plain: bool = False) -> None:
        """Raise SpecError for each function that cannot take what the spec gives it.

        `only_plain` leaves anything but Python's own functions and methods until a call fails, since reading another
        kind's signature costs as much as hundreds of calls.
        """
        if wrong := [call for call in self._calls if not _can_take(self.functions[call[0]], call[1], only_plain)]:
            raise SpecError(*(self._wrong_count(number, count) for number, count in wrong))

    def __call__(self, number: int, arguments: Sequence[bytes], offset: int) -> bytes:
        try:
            returned, raised = self.functions[number](*map(bytes.decode, arguments)), None
        except BaseException as error:
            returned, raised = None, error
        outcome = self.conclude(number, len(arguments), offset, returned, raised)
        if isinstance(outcome, HostFailure):
            raise outcome
        return outcome

    def conclude(
        self, number: int, count: int, offset: int, returned: object, raised: BaseException | None
    ) -> bytes | HostFailure:
        """What a call with `count` arguments comes to. The C runtime asks only if it has not returned a text."""
        name = self.names[number]
        if raised is None:
            if not (returned is None or isinstance(returned, str)):
                found = f"a value of type {type(returned).__name__}"
                return HostFailure(f"the function `{name}` must return a string or None, but returned {found}", offset)
            try:
                return b"" if returned is None else str.encode(returned)
            except UnicodeEncodeError:
                return HostFailure(f"the function `{name}` returned a string with a lone surrogate", offset)
        if isinstance(raised, Reject):
            message = str(raised) or f"the function `{name}` rejects this"
            return Rejection(message.encode(errors="backslashreplace"))
        if not isinstance(raised, Exception | SystemExit):  # an exit would pass for the command's own success
            raise raised
        if isinstance(raised, TypeError) and _is_failed_binding(self.functions[number], count, raised):
            raise SpecError(self._wrong_count(number, count)) from raised
        reason = f": {raised}" if str(raised) else ""
        return HostFailure(f"the function `{name}` raised {type(raised).__name__}{reason}", offset, raised)

    def _wrong_count(self, number: int, count: int) -> Diagnostic:
        from inspect import Signature, signature

        name, function = self.names[number], self.functions[number]
        parameters = signature(function).replace(return_annotation=Signature.empty)
        advice = f"it is supplied as {name}{parameters}"
        if isinstance(function, FunctionType) and "self" in parameters.parameters:
            advice += "; pass an instance, not its class"
        message = f"the function `{name}` cannot take {count} argument{'s' * (count != 1)}"
        return Diagnostic(message, self._calls.get((number, count)), (advice,))


def supplied_functions(functions: object, names: Iterable[str]) -> dict[str, HostFunction]:
    """Those of the named functions that a mapping has as values, or any other object as attributes."""
    if functions is None:
        return {}
    if isinstance(functions, Mapping):
        found = {name: functions[name] for name in names if name in functions}
    elif type(functions) not in _NO_NAMESPACES:
        found = {name: getattr(functions, name) for name in names if hasattr(functions, name)}
    else:
        raise wrong_type("functions", "a mapping of names to functions, or an object that has them", functions)
    for name, function in found.items():
        if not callable(function):
            argument = f"functions[{name!r}]" if isinstance(functions, Mapping) else f"functions.{name}"
            raise wrong_type(argument, "callable", function)
    return found


def host_calls(words: table_format.Words, spec_files: Sequence[tuple[str, str]]) -> HostCalls:
    """The calls in the code of checked tables. `spec_files` has the name and text of each source."""
    sections = table_format.split_sections(words)
    code, sites = sections[table_format.SECTION_CODE], sections[table_format.SECTION_SITES]
    calls: dict[tuple[int, int], Place] = {}
    for op, number, count, site in zip(*[iter(code)] * table_format.INSTRUCTION_WORDS, strict=True):
        if op == table_format.OP_HOST and (number, count) not in calls:
            *_, file, line, column, width = sites[site * table_format.SITE_WORDS :][: table_format.SITE_WORDS]
            calls[number, count] = place_on_line(*spec_files[file], line, column, width)
    return calls


def _can_take(function: HostFunction, count: int, only_plain: bool) -> bool:
    plain, given = (function.__func__, count + 1) if isinstance(function, MethodType) else (function, count)
    if not isinstance(plain, FunctionType):
        return only_plain or _binds(function, count, through_wrappers=False)
    code = plain.__code__
    has_room = given <= code.co_argcount or bool(code.co_flags & _TAKES_ANY_COUNT)
    needs_keywords = code.co_kwonlyargcount > len(plain.__kwdefaults__ or ())
    return has_room and given >= code.co_argcount - len(plain.__defaults__ or ()) and not needs_keywords


def _is_failed_binding(function: HostFunction, count: int, error: TypeError) -> bool:
    """Whether the error says that the function, or the one that it wraps, was not entered for want of a fit."""
    from inspect import unwrap
    from traceback import walk_tb

    code = getattr(unwrap(function), "__code__", None)
    was_entered = any(frame.f_code is code for frame, _ in walk_tb(error.__traceback__))
    return not was_entered and not _binds(function, count, through_wrappers=True)


def _binds(function: HostFunction, count: int, through_wrappers: bool) -> bool:
    """True if in doubt. A wrapper may pass other arguments on than it takes, so only a failure looks through it."""
    from inspect import signature

    try:
        parameters = signature(function, follow_wrapped=through_wrappers)
    except (TypeError, ValueError):
        return True
    try:
        parameters.bind(*[""] * count)
    except TypeError:
        return False
    return True
