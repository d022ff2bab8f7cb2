"""Translating in Python an input that has been read to its end, as a forest, a trace and the host's tokens require."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from itertools import takewhile
from typing import TYPE_CHECKING, NamedTuple, NoReturn

from sdt.compiler.program import FullProgram, Program
from sdt.diagnostics import Diagnostic, Place, escape
from sdt.errors import AmbiguityError, LimitError
from sdt.files.streams import Run
from sdt.parsers.sppf import ForestParse
from sdt.runtime.collector import collector_paused
from sdt.runtime.driver.context import ContextInterpreter
from sdt.runtime.driver.interpreter import CallHost
from sdt.runtime.driver.vinar import Driver, drive_first_reading
from sdt.runtime.input_text import InputText
from sdt.runtime.protocol import Parse
from sdt.runtime.reader import Token
from sdt.runtime.recovery.messages import output_limit_error
from sdt.runtime.run import InputReader, PythonRun, placing_failures
from sdt.runtime.segments import pack_segments
from sdt.runtime.settings import ByProducts, RunSettings
from sdt.runtime.tables import Tables
from sdt.runtime.trivia import TriviaIndex

if TYPE_CHECKING:
    from sdt.engine.ambiguity import Outcome, TokenTrivia
    from sdt.scheme.scheme import Scheme

_SHOWN = 120  # characters of a translation, around the first difference


class Driven(NamedTuple):
    output: bytes
    packed_segments: bytearray
    by_products: ByProducts


class Parsed(NamedTuple):
    """An input that the parser has accepted. END is its last token."""

    program: Program
    tables: Tables
    parse: Parse
    text: InputText
    tokens: list[Token]
    trivia: TriviaIndex
    reads_tokens: bool = False  # the tokens are the host's, and `text` was laid out from them
    settings: RunSettings | None = None

    def interpreter(
        self, call_host: CallHost, max_output: int | None = None, is_mapping: bool = False
    ) -> ContextInterpreter:
        return ContextInterpreter(
            self.tables, self.text, self.trivia, call_host, max_output, is_mapping, self.reads_tokens, self.settings
        )

    def drive(
        self, events: Sequence[int], call_host: CallHost, max_output: int | None = None, is_mapping: bool = False
    ) -> Driven:
        interpreter = self.interpreter(call_host, max_output, is_mapping)
        result = self._drive_with(interpreter, events)
        interpreter.faults.raise_any()
        return result

    def _drive_with(self, interpreter: ContextInterpreter, events: Sequence[int]) -> Driven:
        """Leaves the faults with the interpreter, unless another error stops the run."""
        driver = Driver(interpreter)
        with interpreter.faults.reported_too(), placing_failures(interpreter, self.text.end):
            drive_first_reading(interpreter, events, self.tokens)
            driver.drive(events, self.tokens)
            return Driven(driver.finish(), pack_segments(driver.segments), interpreter.by_products)

    def derivation(self) -> list[int]:
        """The events of the one translation; raises AmbiguityError if there are more."""
        if not isinstance(self.parse, ForestParse):
            return self.parse.events
        from sdt.engine.ambiguity import Ambiguous, choose

        try:
            return choose(self._scheme, self.parse.forest(), self._texts(), self._renderer(), self._token_trivia())
        except Ambiguous as ambiguous:
            name = self._scheme.grammar.name(ambiguous.symbol)
            place = self._place(ambiguous.start, ambiguous.stop)
            raise _ambiguity_error(name, place, *ambiguous.outcomes, self.program.makes_tree) from None
        except LimitError as error:
            self._raise_with_place(error)

    def translations(self, call_host: CallHost, max_output: int | None) -> list[str]:
        """The distinct translations, sorted. The limit on output bounds their sum.

        A derivation with faults has no translation. If all have faults, those of one are raised.
        """
        limit, size = self.interpreter(call_host, max_output).output_limit(), 0
        outputs: set[bytes] = set()
        faults = None
        for events in self._all_derivations():
            interpreter = self.interpreter(call_host, max_output)
            output = self._drive_with(interpreter, events).output
            if interpreter.faults.found:
                faults = faults or interpreter.faults
            elif output not in outputs:
                outputs.add(output)
                if (size := size + len(output)) > limit:
                    raise output_limit_error(limit, self.text, self.text.end)
        if faults and not outputs:
            faults.raise_any()
        return sorted(output.decode() for output in outputs)

    def _all_derivations(self) -> list[list[int]]:
        """The events of each derivation with a distinct text or distinct calls."""
        if not isinstance(self.parse, ForestParse):
            return [self.parse.events]
        from sdt.engine.ambiguity import all_translations

        try:
            return all_translations(
                self._scheme, self.parse.forest(), self._texts(), self._renderer(), self._token_trivia()
            )
        except LimitError as error:
            self._raise_with_place(error)

    @property
    def _scheme(self) -> Scheme:
        """The texts that reach the start symbol tell derivations apart only if the host asks for them."""
        from attrs import evolve  # slow to import

        assert isinstance(self.program, FullProgram)  # the cache holds no parser that builds a forest
        scheme, are_kept = self.program.scheme, self.settings and self.settings.keeps_by_products
        return evolve(scheme, listed={}) if scheme.listed and not are_kept else scheme

    def _texts(self) -> list[str]:
        return [self.text.between(start, stop).decode() for _, start, stop in self.tokens[:-1]]

    def _token_trivia(self) -> list[TokenTrivia] | None:
        from sdt.engine.ambiguity import TokenTrivia

        if not self.tables.reads_source:
            return None
        commented = {each.start for each in self.trivia.commented}
        found, last_end = [], 0
        for _, start, stop in self.tokens[:-1]:
            found.append(TokenTrivia(self.text.between(last_end, start).decode(), last_end in commented))
            last_end = stop if stop > start else last_end
        return found

    def _renderer(self) -> Callable[[list[int]], Outcome | str]:
        """Host functions run for the chosen derivation only, so a call is rendered as its own spelling."""
        from sdt.engine.ambiguity import Rehearsal
        from sdt.engine.context_use import uses_context

        has_context = cache(lambda: uses_context(self._scheme))

        def show_call(number: int, arguments: Sequence[bytes], _: int) -> bytes:
            return f"{self.tables.hosts[number]}({', '.join(repr(text.decode()) for text in arguments)})".encode()

        def render(events: list[int]) -> Outcome | str:
            if not has_context():
                return self.drive(events, show_call).output.decode()
            rehearsal = Rehearsal(
                self.tables, self.text, self.trivia, show_call, None, self.reads_tokens, self.settings
            )
            return rehearsal.outcome_of(events, self.tokens)

        return render

    def _place(self, first: int, stop: int) -> Place:
        (_, start, _), (_, _, end) = self.tokens[first], self.tokens[max(first, stop - 1)]
        return self.text.place(start, end)

    def _raise_with_place(self, error: LimitError) -> NoReturn:
        diagnostic = error.diagnostics[0]
        raise LimitError(diagnostic._replace(place=diagnostic.place or self._place(0, 1))) from None


class ForestRun:
    """The `Run` of a parser that builds a forest. All of the output comes at the end."""

    def __init__(
        self,
        program: Program,
        parse: Parse,
        name: str,
        call_host: CallHost,
        max_output: int | None,
        is_mapping: bool,
        settings: RunSettings,
    ) -> None:
        self._settings = settings
        self._program, self._call_host, self._max_output, self._is_mapping = program, call_host, max_output, is_mapping
        self._reading = InputReader(program.tables, parse, name)
        self._driven = Driven(b"", bytearray(), ByProducts())

    @property
    def failed(self) -> bool:
        return self.is_recovering  # no template has run yet

    @property
    def is_recovering(self) -> bool:
        return self._reading.recovery is not None

    @collector_paused()
    def feed(self, chunk: bytes, final: bool) -> bytes:
        self._reading.feed(chunk, final)
        if not final:
            return b""
        parsed = parsed_from(self._program, self._reading, self._settings)
        self._driven = parsed.drive(parsed.derivation(), self._call_host, self._max_output, self._is_mapping)
        return self._driven.output

    def expect_share(self, share: float) -> None:
        self._reading.expect_share(share)

    def stop(self) -> None:
        self._reading.stop()

    def reject(self, message: str, *advice: str) -> NoReturn:
        self._reading.reject(message, *advice)

    def packed_segments(self) -> bytearray:
        return self._driven.packed_segments

    def by_products(self) -> ByProducts:
        return self._driven.by_products


def start_in_python(
    program: Program,
    parse: Parse,
    name: str,
    call_host: CallHost,
    max_output: int | None,
    is_mapping: bool,
    settings: RunSettings,
) -> Run:
    if isinstance(parse, ForestParse):
        return ForestRun(program, parse, name, call_host, max_output, is_mapping, settings)
    return PythonRun(program.tables, parse, name, call_host, max_output, is_mapping, settings)


@collector_paused()
def read_whole(
    program: Program, tables: Tables, parse: Parse, name: str, text: str, settings: RunSettings | None = None
) -> Parsed:
    reading = InputReader(tables, parse, name)
    reading.feed(text.encode(), True)
    return parsed_from(program, reading, settings)


def parsed_from(program: Program, reading: InputReader, settings: RunSettings | None = None) -> Parsed:
    reader = reading.reader
    return Parsed(program, reader.tables, reader.parse, reading.text, reader.tokens, reader.trivia, settings=settings)


def _ambiguity_error(symbol: str, place: Place, first: Outcome, second: Outcome, are_trees: bool) -> AmbiguityError:
    from sdt.engine.ambiguity import parting_calls

    translations = first.text, second.text
    advice = "`sdt check` shows how to settle the conflict in the spec"
    if are_trees:
        translations = first.text.lstrip(), second.text.lstrip()
        one, other = _around_first_difference(translations)
        details = [f"one tree: {one}", f"another:  {other}"]
    elif first.text == second.text:
        one, other = parting_calls(first, second)
        details = ["the readings write the same text, but do not make the same calls"]
        details += [f"one reading {one}", f"another     {other}"]
    else:
        one, other = _around_first_difference(translations)
        details = [f"one translation: {one}", f"another:         {other}"]
    if first.has_faults != second.has_faults:
        details.append(f"a template rejects the {'first' if first.has_faults else 'second'} reading")
    diagnostic = Diagnostic(
        f"the input is ambiguous: this `{symbol}` can be read in more than one way",
        place,
        (advice if are_trees else f"--all lists every translation; {advice}",),
        details=tuple(details),
    )
    return AmbiguityError(diagnostic, translations=translations)


def _around_first_difference(texts: Sequence[str]) -> list[str]:
    shared = takewhile(lambda pair: len(set(pair)) == 1, zip(*texts, strict=False))
    start = max(0, sum(1 for _ in shared) - _SHOWN // 2)
    return [
        "..." * (start > 0) + escape(text[start : start + _SHOWN]) + "..." * (len(text) > start + _SHOWN)
        for text in texts
    ]
