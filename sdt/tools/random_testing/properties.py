"""The properties that must hold for each sentence of a spec.

A sentence has exactly one translation; the C and Python runtimes agree on that translation; and if the spec is
reversible, the translation reverses to a source that gives the same translation again (the round trip).

A template may also reject a sentence, as for an undefined name. Then the runtimes must agree on the errors.
"""

from __future__ import annotations

from typing import NamedTuple

from sdt import limits
from sdt.compiler import Program
from sdt.diagnostics import Diagnostic, quote
from sdt.engine import Engine, Run
from sdt.engine.forest_run import read_whole, start_in_python
from sdt.engine.reverse import ReverseEngine, obstacles
from sdt.engine.unparser import host_function_stub
from sdt.errors import AmbiguityError, InputError, LimitError, SpecError
from sdt.files.streams import translate_bytes
from sdt.runtime.hosts import HostCaller
from sdt.runtime.settings import RunSettings

_INPUT_NAME, _OUTPUT_NAME = "<random input>", "<its translation>"
_LONGEST_QUOTE = 400


class Verdict(NamedTuple):
    failure: Diagnostic | None = None  # of the first property that does not hold
    is_rejected: bool = False  # by a template, which is no failure


class PropertyChecker:
    """Host functions are replaced by stubs, since the real ones may have state, or accept only some arguments."""

    def __init__(self, program: Program, settings: RunSettings | None = None) -> None:
        functions = {name: host_function_stub(name) for name, _ in program.functions}
        self.engine, self._hosts = Engine(program, functions), HostCaller(functions)
        self.engine.settings = settings or self.engine.settings
        self._backward = None if obstacles(self.engine.scheme) else ReverseEngine(self.engine)
        self.names = ["one translation each"]
        self.names += ["both runtimes agree"] * self.engine.is_native + ["round trip"] * bool(self._backward)

    def verdict_on(self, text: str) -> Verdict:
        """Going past a limit is no failure of the spec."""
        try:
            failure, is_rejected = self._check_translation(text)
        except LimitError:
            return Verdict()
        except SpecError as error:  # the two readings for `later` disagree
            failure, is_rejected = (
                Diagnostic("a random input shows an error in the spec", notes=_as_notes(error)),
                False,
            )
        shown = f"input: {quote(text, len(text))}"
        return Verdict(failure and failure._replace(details=(shown, *failure.details)), is_rejected)

    def _check_translation(self, text: str) -> Verdict:
        engine = self.engine
        result = _result_of(engine.start(_INPUT_NAME, limits.RANDOM_TEST_OUTPUT), text)
        if isinstance(result, AmbiguityError):
            return Verdict(Diagnostic("a random input is ambiguous", notes=_as_notes(result)))
        if isinstance(result, InputError) and (error := self._syntax_error_in(text)):
            return Verdict(Diagnostic("a random input is rejected", notes=_as_notes(error)))
        if engine.is_native and (failure := self._compare_with_python(text, result)):
            return Verdict(failure)
        if isinstance(result, InputError):
            return Verdict(is_rejected=True)
        return Verdict(self._check_round_trip(self._backward, result) if self._backward else None)

    def _syntax_error_in(self, text: str) -> InputError | None:
        program = self.engine.program
        try:
            read_whole(program, program.tables, self.engine.start_parse(), _INPUT_NAME, text)
        except InputError as error:
            return error
        return None

    def _compare_with_python(self, text: str, native: str | InputError) -> Diagnostic | None:
        engine, limit = self.engine, limits.RANDOM_TEST_OUTPUT
        run = start_in_python(
            engine.program, engine.start_parse(), _INPUT_NAME, self._hosts, limit, False, engine.settings
        )
        python = _result_of(run, text)
        if isinstance(native, InputError) and isinstance(python, str):
            return Diagnostic("only the Python runtime takes a random input", notes=_as_notes(native))
        if isinstance(python, InputError) and isinstance(native, str):
            return Diagnostic("only the native runtime takes a random input", notes=_as_notes(python))
        if str(native) == str(python):
            return None
        details = (_detail_line("native", str(native)), _detail_line("Python", str(python)))
        return Diagnostic("the runtimes disagree on a random input", details=details)

    def _check_round_trip(self, backward: ReverseEngine, output: str) -> Diagnostic | None:
        """Under `%preserve` the ignored text may differ; the reverse engine has compared the tokens."""
        fault = Diagnostic("a random input does not round-trip", details=(_detail_line("translation", output),))
        try:
            source = _translate(backward.start(_OUTPUT_NAME), output)
        except InputError as error:
            return fault._replace(notes=_as_notes(error))
        again = _translate(self.engine.start(_INPUT_NAME), source)
        if again == output or self.engine.program.preserves:
            return None
        return fault._replace(
            details=(*fault.details, _detail_line("reversed", source), _detail_line("translated again", again))
        )


def _translate(run: Run, text: str) -> str:
    return translate_bytes(run, text.encode()).decode()


def _result_of(run: Run, text: str) -> str | InputError:
    try:
        return _translate(run, text)
    except InputError as error:
        return error


def _detail_line(label: str, text: str) -> str:
    return f"{label}: {quote(text, _LONGEST_QUOTE)}"


def _as_notes(error: InputError | SpecError) -> tuple[Diagnostic, ...]:
    return (error.diagnostics[0]._replace(severity="note"),)
