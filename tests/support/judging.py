"""Holding the runtimes to the verdict of `top_down`."""

import re
from typing import NamedTuple

import sdt
from sdt.engine import Engine
from sdt.limits import most_input_errors
from tests.support.context_specs import random_context_spec
from tests.support.corpus import host_functions
from tests.support.runs import messages_in, program_of
from tests.support.top_down import judge

_WORDING = {"undefined": "is not defined", "duplicate": "is already defined", "unmatched": "is not allowed here"}


def random_context_programs(random, features=None):
    """Random specs that `lr` takes, without end, each with its program."""
    while True:
        spec = random_context_spec(random, features)
        try:
            yield spec, program_of(spec.text())
        except sdt.SpecError as error:
            assert "conflict" in error.message, f"{error}\n{spec.text()}"


def logged_functions(log):
    def logged(name, function):
        return lambda *texts: log.append((name, *texts)) or function(*texts)

    return {name: logged(name, function) for name, function in host_functions().items()}


class Outcome(NamedTuple):
    result: object  # the output, the messages about the input, or None if the readings disagree
    calls: list  # of host functions
    segments: list | None = None

    def without_excerpts(self):
        """What does not depend on how much of the input is still held."""
        if not isinstance(self.result, tuple):
            return self.result, self.calls
        return [(messages_in(each), each.help) for each in self.result], self.calls


def outcome_of(program, is_native, text, presets, width, chunk_size=None, is_mapping=False):
    calls, data = [], text.encode()
    engine = Engine(program, logged_functions(calls)).with_settings(presets, width)
    if not is_native:
        engine._native_tables = None
    run, size = (engine.start_mapping if is_mapping else engine.start)("<input>"), chunk_size or len(data) or 1
    try:
        parts = [run.feed(data[index : index + size], False) for index in range(0, len(data), size)]
        output = b"".join([*parts, run.feed(b"", True)]).decode()
    except sdt.InputError as error:
        return Outcome(error.diagnostics, calls)
    except sdt.SpecError as error:
        assert "later" in str(error) and error.file == "<spec>"
        return Outcome(None, [])
    return Outcome(output, calls, list(run.mapping.segments()) if is_mapping else None)


def verdict_on(spec, derivation, presets, width):
    calls = []
    return judge(spec, derivation, logged_functions(calls), presets, width), calls


def check_outcome(outcome, verdict, calls, text):
    if outcome.result is None or (verdict.readings_disagree and not verdict.faults):
        assert outcome.result is None and verdict.readings_disagree, "the readings"
        return
    if verdict.faults:
        assert isinstance(outcome.result, tuple), verdict.faults
        _check_faults(outcome.result, verdict.faults, text)
    else:
        assert outcome.result == verdict.output, "the output"
    assert outcome.calls == calls, "the calls"


def _check_faults(diagnostics, faults, text):
    """A duplicate may be found as late as the end of its scope, so it may give way to any other fault."""

    def place(offset):
        return text.count("\n", 0, offset) + 1, offset - text.rfind("\n", 0, offset)

    possible = {}
    for fault in faults:
        here = possible.setdefault(place(fault.offset), [])
        here += [fault] * all(each.kind == "duplicate" for each in here)
    reported = [each for each in diagnostics if each.place]
    places = [each.place[1:3] for each in reported]
    if len(possible) > most_input_errors() and any(fault.kind == "duplicate" for fault in faults):
        assert places == sorted(set(places) & set(possible)) and len(places) == most_input_errors(), "the places"
    else:
        assert places == sorted(list(possible)[: most_input_errors()]), ("the places", places, faults)
    for diagnostic in reported:
        notes, here = [note.place[1:3] for note in diagnostic.notes if note.place], possible[diagnostic.place[1:3]]
        assert any(
            _is_worded(fault, diagnostic.message) and notes == ([] if fault.first is None else [place(fault.first)])
            for fault in here
        ), ("the message", diagnostic, here)


def _is_worded(fault, message):
    is_plain = re.fullmatch(r"[\w ]{1,20}", fault.text)
    if fault.kind == "error":
        return message == fault.text
    return message == f"`{fault.text}` {_WORDING[fault.kind]}" if is_plain else message.endswith(_WORDING[fault.kind])
