"""What must hold for each sentence of a spec."""

from __future__ import annotations

from functools import partial

from sdt import limits
from sdt.compiler import Program
from sdt.diagnostics import Diagnostic, quote
from sdt.engine import Engine, Run
from sdt.engine.forest_run import start_in_python
from sdt.engine.reverse import ReverseEngine, obstacles
from sdt.errors import AmbiguityError, InputError, LimitError
from sdt.files.streams import translate_bytes
from sdt.runtime.functions import Hosts

_INPUT, _OUTPUT = "<random input>", "<its translation>"
_LONGEST_QUOTE = 400


class Checks:
    """The host's functions may have state, or know only some names, so each call is written out instead."""

    def __init__(self, program: Program) -> None:
        functions = {name: partial(_shown_call, name) for name, _ in program.functions}
        self.engine, self._hosts = Engine(program, functions), Hosts(list(functions.items()))
        self._backward = None if obstacles(self.engine.scheme) else ReverseEngine(self.engine)
        self.names = ["one translation each"]
        self.names += ["both runtimes agree"] * self.engine.is_native + ["round trip"] * bool(self._backward)

    def fault_of(self, text: str) -> Diagnostic | None:
        """Going past a limit is no fault of the spec."""
        try:
            fault = self._fault_of(text)
        except LimitError:
            return None
        return fault and fault._replace(details=(f"input: {quote(text, len(text))}", *fault.details))

    def _fault_of(self, text: str) -> Diagnostic | None:
        engine = self.engine
        try:
            output = _translated(engine.start(_INPUT, limits.RANDOM_TEST_OUTPUT), text)
        except InputError as error:
            verdict = "is ambiguous" if isinstance(error, AmbiguityError) else "is rejected"
            return Diagnostic(f"a random input {verdict}", notes=_notes(error))
        if engine.is_native:
            run = start_in_python(
                engine.program, engine.start_parse(), _INPUT, self._hosts, limits.RANDOM_TEST_OUTPUT, False
            )
            try:
                other = _translated(run, text)
            except InputError as error:
                return Diagnostic("only the native runtime takes a random input", notes=_notes(error))
            if other != output:
                details = (_shown("native", output), _shown("Python", other))
                return Diagnostic("the runtimes disagree on a random input", details=details)
        return self._fault_of_round_trip(self._backward, output) if self._backward else None

    def _fault_of_round_trip(self, backward: ReverseEngine, output: str) -> Diagnostic | None:
        """Under `%preserve` the ignored text may differ; the reverse engine has compared the tokens."""
        fault = Diagnostic("a random input does not round-trip", details=(_shown("translation", output),))
        try:
            source = _translated(backward.start(_OUTPUT), output)
        except InputError as error:
            return fault._replace(notes=_notes(error))
        again = _translated(self.engine.start(_INPUT), source)
        if again == output or self.engine.program.preserves:
            return None
        return fault._replace(details=(*fault.details, _shown("reversed", source), _shown("translated again", again)))


def _translated(run: Run, text: str) -> str:
    return translate_bytes(run, text.encode()).decode()


def _shown(label: str, text: str) -> str:
    return f"{label}: {quote(text, _LONGEST_QUOTE)}"


def _notes(error: InputError) -> tuple[Diagnostic, ...]:
    return (error.diagnostics[0]._replace(severity="note"),)


def _shown_call(name: str, *arguments: str) -> str:
    return f"{name}({', '.join(arguments)})"
