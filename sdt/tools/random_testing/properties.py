"""The properties that must hold for each sentence of a spec.

A sentence has exactly one translation; the C and Python runtimes agree on that translation; and if the spec is
reversible, the translation reverses to a source that gives the same translation again (the round trip).
"""

from __future__ import annotations

from sdt import limits
from sdt.compiler import Program
from sdt.diagnostics import Diagnostic, quote
from sdt.engine import Engine, Run
from sdt.engine.forest_run import start_in_python
from sdt.engine.reverse import ReverseEngine, obstacles
from sdt.engine.unparser import host_function_stub
from sdt.errors import AmbiguityError, InputError, LimitError
from sdt.files.streams import translate_bytes
from sdt.runtime.functions import HostCaller

_INPUT_NAME, _OUTPUT_NAME = "<random input>", "<its translation>"
_LONGEST_QUOTE = 400


class PropertyChecker:
    """Host functions are replaced by stubs, since the real ones may have state, or accept only some arguments."""

    def __init__(self, program: Program) -> None:
        functions = {name: host_function_stub(name) for name, _ in program.functions}
        self.engine, self._hosts = Engine(program, functions), HostCaller(list(functions.items()))
        self._backward = None if obstacles(self.engine.scheme) else ReverseEngine(self.engine)
        self.names = ["one translation each"]
        self.names += ["both runtimes agree"] * self.engine.is_native + ["round trip"] * bool(self._backward)

    def fault_of(self, text: str) -> Diagnostic | None:
        """The first property that fails for an input. Going past a limit is no fault of the spec."""
        try:
            fault = self._check_translation(text)
        except LimitError:
            return None
        return fault and fault._replace(details=(f"input: {quote(text, len(text))}", *fault.details))

    def _check_translation(self, text: str) -> Diagnostic | None:
        engine = self.engine
        try:
            output = _translate(engine.start(_INPUT_NAME, limits.RANDOM_TEST_OUTPUT), text)
        except InputError as error:
            verdict = "is ambiguous" if isinstance(error, AmbiguityError) else "is rejected"
            return Diagnostic(f"a random input {verdict}", notes=_as_notes(error))
        if engine.is_native:
            run = start_in_python(
                engine.program,
                engine.start_parse(),
                _INPUT_NAME,
                self._hosts,
                limits.RANDOM_TEST_OUTPUT,
                False,
                engine.settings,
            )
            try:
                other = _translate(run, text)
            except InputError as error:
                return Diagnostic("only the native runtime takes a random input", notes=_as_notes(error))
            if other != output:
                details = (_detail_line("native", output), _detail_line("Python", other))
                return Diagnostic("the runtimes disagree on a random input", details=details)
        return self._check_round_trip(self._backward, output) if self._backward else None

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


def _detail_line(label: str, text: str) -> str:
    return f"{label}: {quote(text, _LONGEST_QUOTE)}"


def _as_notes(error: InputError) -> tuple[Diagnostic, ...]:
    return (error.diagnostics[0]._replace(severity="note"),)
