"""What the page asks about a spec and an input."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, lru_cache

from sdt import limits
from sdt.compiler.passes import compile_spec
from sdt.diagnostics import Diagnostic, either
from sdt.engine import Engine
from sdt.errors import Error, InputError, SpecError
from sdt.files.encodings import as_utf8
from sdt.files.streams import translate_bytes
from sdt.scheme.scheme import Scheme
from sdt.tools.check import ConflictReport, check_spec
from sdt.tools.playground.questions import Document, Json, Question, message, messages
from sdt.tools.playground.shelf import Shelf
from sdt.tools.playground.stepper import frames, widened
from sdt.translator import AnyEngine, directed

_INPUT = "<input>"


def answer(shelf: Shelf, route: str, question: Question) -> Json:
    """Errors in the spec come under `spec`, and those in the input under `input`."""
    document = Document(shelf.entries[question.key].name, question.spec)
    try:
        return _ROUTES[route](shelf, question, document)
    except Error as error:
        return {"spec": messages(error.diagnostics, document)}


class _Compiled:
    def __init__(self, shelf: Shelf, key: str, text: str, parser: str) -> None:
        sources = shelf.read(key, text).sources
        self.program = compile_spec(sources[0], parser, sources)

    @cached_property
    def forward(self) -> Engine:
        if functions := self.program.functions:
            names = either((f"`{name}`" for name, _ in functions), "and")
            advice = "download the spec, and run it with `sdt translate SPEC --functions FILE.py`"
            text = f"this spec leaves {names} to Python code, which the playground never runs"
            raise SpecError(Diagnostic(text, functions[0][1], (advice,), "note"))
        return Engine(self.program, {})

    @cached_property
    def backward(self) -> AnyEngine:
        return directed(self.forward, is_reversed=True)


_recently_compiled = lru_cache(maxsize=2)(_Compiled)  # typing in the input compiles nothing


def _compiled(shelf: Shelf, question: Question) -> _Compiled:
    arguments = shelf, question.key, question.spec, question.parser
    if not shelf.are_current(_recently_compiled(*arguments).program.sources):
        _recently_compiled.cache_clear()
    return _recently_compiled(*arguments)


def _translate(shelf: Shelf, question: Question, spec: Document) -> Json:
    compiled = _compiled(shelf, question)
    examples = [{"input": each.input, "output": each.output} for each in compiled.program.scheme.examples]
    facts = {"parser": compiled.program.parser, "examples": examples}
    try:
        engine = compiled.backward if question.reverse else compiled.forward
    except Error as error:
        return facts | {"spec": messages(error.diagnostics, spec)}
    source = Document(_INPUT, question.input)
    try:
        run = engine.start(_INPUT, limits.PLAYGROUND_OUTPUT, mapping=True)
        text = translate_bytes(run, as_utf8(source.text, _INPUT, InputError)).decode()
    except Error as error:
        return facts | {"input": messages(error.diagnostics, source)}
    output = Document("", text)
    links = [
        (*output.range(each.output_start, each.output_stop), *source.range(each.source_start, each.source_stop))
        for each in run.segments()
    ]
    return facts | {"output": output.text, "links": links}


def _steps(shelf: Shelf, question: Question, spec: Document) -> Json:
    engine = _compiled(shelf, question).forward
    return frames(engine, spec, Document(_INPUT, question.input))


def _check(shelf: Shelf, question: Question, spec: Document) -> Json:
    scheme = shelf.read(question.key, question.spec)
    report = check_spec(scheme.sources[0], files=scheme.sources)
    return {"findings": [_conflict(each, scheme, spec) for each in report.conflicts] + messages(report.warnings, spec)}


def _conflict(conflict: ConflictReport, scheme: Scheme, spec: Document) -> Json:
    """It is marked at each of the rules that take part."""
    places = (conflict.diagnostic.place, *(reading.place for reading in conflict.readings))
    ranges = dict.fromkeys(filter(None, (spec.range_of(widened(scheme, place)) for place in places)))
    return message(conflict.diagnostic, spec) | {"ranges": list(ranges), "example": conflict.example}


_ROUTES: dict[str, Callable[[Shelf, Question, Document], Json]] = {
    "translate": _translate,
    "steps": _steps,
    "check": _check,
}
