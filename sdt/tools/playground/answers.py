"""The answers to the page's questions: the translation, the stepper's frames, and the conflicts and warnings."""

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
from sdt.tools.playground.catalog import Catalog
from sdt.tools.playground.payloads import EditorText, Json, Question, diagnostic_json, diagnostics_json
from sdt.tools.playground.stepper import stepper_json, widen_to_alternative
from sdt.translator import AnyEngine, directed

_INPUT_NAME = "<input>"


def answer(catalog: Catalog, route: str, question: Question) -> Json:
    """Answer a question. Errors in the spec come under the key `spec`, and errors in the input under `input`."""
    spec = EditorText(catalog.entries[question.key].name, question.spec)
    try:
        return _ROUTES[route](catalog, question, spec)
    except Error as error:
        return {"spec": diagnostics_json(error.diagnostics, spec)}


class _CompiledSpec:
    """The engines are made on first use, so that a spec that cannot run still shows its parser and examples."""

    def __init__(self, catalog: Catalog, key: str, text: str, parser: str) -> None:
        sources = catalog.read(key, text).sources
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


_recently_compiled = lru_cache(maxsize=2)(_CompiledSpec)  # so that an edit of the input compiles nothing


def _compiled(catalog: Catalog, question: Question) -> _CompiledSpec:
    """The question's spec, from the cache unless a file that the spec brings in has changed."""
    arguments = catalog, question.key, question.spec, question.parser
    if not catalog.are_current(_recently_compiled(*arguments).program.sources):
        _recently_compiled.cache_clear()
    return _recently_compiled(*arguments)


def _translate(catalog: Catalog, question: Question, spec: EditorText) -> Json:
    compiled = _compiled(catalog, question)
    examples = [{"input": each.input, "output": each.output} for each in compiled.program.scheme.examples]
    facts = {"parser": compiled.program.parser, "examples": examples}
    try:
        engine = compiled.backward if question.reverse else compiled.forward
    except Error as error:
        return facts | {"spec": diagnostics_json(error.diagnostics, spec)}
    source = EditorText(_INPUT_NAME, question.input)
    try:
        run = engine.start_mapping(_INPUT_NAME, limits.PLAYGROUND_OUTPUT)
        text = translate_bytes(run, as_utf8(source.text, _INPUT_NAME, InputError)).decode()
    except SpecError as error:  # the two readings of an input disagree about a `later`
        return facts | {"spec": diagnostics_json(error.diagnostics, spec)}
    except Error as error:
        return facts | {"input": diagnostics_json(error.diagnostics, source)}
    output = EditorText("", text)
    links = [  # each is a range of the output, then the range of the input that it came from
        (*output.range(each.output_start, each.output_stop), *source.range(each.source_start, each.source_stop))
        for each in run.mapping.segments()
    ]
    return facts | {"output": output.text, "links": links}


def _steps(catalog: Catalog, question: Question, spec: EditorText) -> Json:
    engine = _compiled(catalog, question).forward
    return stepper_json(engine, spec, EditorText(_INPUT_NAME, question.input))


def _check(catalog: Catalog, question: Question, spec: EditorText) -> Json:
    scheme = catalog.read(question.key, question.spec)
    report = check_spec(scheme.sources[0], files=scheme.sources)
    conflicts = [_conflict_json(each, scheme, spec) for each in report.conflicts]
    return {"findings": conflicts + diagnostics_json(report.warnings, spec)}


def _conflict_json(conflict: ConflictReport, scheme: Scheme, spec: EditorText) -> Json:
    """A conflict, with a range to highlight for each rule that takes part."""
    places = (conflict.diagnostic.place, *(reading.place for reading in conflict.readings))
    ranges = dict.fromkeys(filter(None, (spec.range_of(widen_to_alternative(scheme, place)) for place in places)))
    return diagnostic_json(conflict.diagnostic, spec) | {"ranges": list(ranges), "example": conflict.example}


_ROUTES: dict[str, Callable[[Catalog, Question, EditorText], Json]] = {
    "translate": _translate,
    "steps": _steps,
    "check": _check,
}
