"""The answers to the page's questions: the translation, the tree, the stepper's frames, and the check's findings."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, lru_cache

from attrs import evolve

from sdt import limits
from sdt.compiler.passes import compile_for_trees, compile_scheme, load_scheme
from sdt.diagnostics import Diagnostic, either
from sdt.engine import Engine
from sdt.errors import AmbiguityError, Error, InputError, LimitError, SpecError
from sdt.files.encodings import as_utf8
from sdt.files.streams import translate_bytes
from sdt.runtime.collector import collector_paused
from sdt.scheme.scheme import Example, Scheme
from sdt.tools.check import ConflictReport, check_spec
from sdt.tools.playground.catalog import Catalog
from sdt.tools.playground.payloads import EditorText, Json, Question, diagnostic_json, diagnostics_json
from sdt.tools.playground.stepper import stepper_json, widen_to_alternative
from sdt.tools.playground.tree_panel import tree_json
from sdt.translator import AnyEngine, directed
from sdt.tree import tree_of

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

    @collector_paused()
    def __init__(self, catalog: Catalog, key: str, text: str, parser: str, start: str | None) -> None:
        sources = catalog.read(key, text, start).sources
        # Only a host reads the lists of gathered texts. Without them, each name has one value for the stepper to show.
        self.program = compile_scheme(evolve(load_scheme(sources[0], sources, start), listed={}), parser)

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

    @cached_property
    def for_trees(self) -> Engine:
        """Not through the cache on disk, which the drafts of a spec would flood."""
        return Engine(compile_for_trees(self.program), None)

    @cached_property
    def examples(self) -> list[Example]:
        """From a chosen start, only those whose input is a sentence of that rule."""
        scheme = self.program.scheme
        return [each for each in scheme.examples if scheme.chosen_start is None or self._is_sentence(each.input)]

    def _is_sentence(self, text: str) -> bool:
        try:
            tree_of(self.for_trees, _INPUT_NAME, text)
        except (InputError, LimitError) as error:
            return isinstance(error, AmbiguityError)
        return True


_recently_compiled = lru_cache(maxsize=2)(_CompiledSpec)  # so that an edit of the input compiles nothing


def _compiled(catalog: Catalog, question: Question) -> _CompiledSpec:
    """The question's spec, from the cache unless a file that the spec brings in has changed."""
    arguments = catalog, question.key, question.spec, question.parser, question.start
    if not catalog.are_current(_recently_compiled(*arguments).program.sources):
        _recently_compiled.cache_clear()
    return _recently_compiled(*arguments)


def _translate(catalog: Catalog, question: Question, spec: EditorText) -> Json:
    compiled = _compiled(catalog, question)
    examples = [{"input": each.input, "output": each.output} for each in compiled.examples]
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


def _tree(catalog: Catalog, question: Question, spec: EditorText) -> Json:
    return tree_json(_compiled(catalog, question).for_trees, EditorText(_INPUT_NAME, question.input))


def _check(catalog: Catalog, question: Question, spec: EditorText) -> Json:
    scheme = catalog.read(question.key, question.spec, question.start)
    report = check_spec(scheme.sources[0], files=scheme.sources, start=question.start)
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
    "tree": _tree,
    "check": _check,
}
