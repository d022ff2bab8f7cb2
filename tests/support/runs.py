"""Running the two runtimes side by side, and random inputs to run them on."""

import re

import sdt
from sdt.compiler.passes import compile_spec
from sdt.engine.forest_run import start_in_python
from sdt.engine.source_mapping import MappingRun
from sdt.files.specs import spec_from_text
from sdt.runtime.hosts import HostCaller
from sdt.runtime.lr_parser import TableParse
from sdt.runtime.settings import RunSettings
from tests.support.corpus import CORPUS, host_functions
from tests.support.specs import random_spec, random_template

MOST_OUTPUT = 50_000
ON_TABLES = [entry for entry in CORPUS if entry.parser == "lr"]


def program_of(spec):
    return compile_spec(spec_from_text(spec, "<spec>"), "lr")


def random_programs(random, functions=False, preserve=False):
    """Random specs that `lr` takes, without end, each with its program. Each has texts of any length."""
    while True:
        source = random.choice(['start ";" s', 's ";" start', '"<" start ";" start ">"', '"<" (start ";")* ">"'])
        references = [f"${number}" for number in range(1, 4 if "*" in source else len(source.split()) + 1)]
        template = random.choice(["", *[" => " + random_template(random, references, functions)] * 3])
        spec = random_spec(random, functions, preserve) + f"start: s | {source}{template}\n"
        spec += random.choice(["", "%prefer shift\n"])
        try:
            yield spec, program_of(spec)
        except sdt.SpecError:
            continue


def start(program, runtime, max_output=None, is_mapping=False, settings=None):
    settings = settings or RunSettings()
    functions = host_functions()
    hosts = HostCaller({name: functions[name] for name, _ in program.functions})
    if runtime == "python":
        return start_in_python(program, TableParse(program.tables), "<input>", hosts, max_output, is_mapping, settings)
    from sdt.engine.native_run import NativeRun
    from sdt.runtime.native import NativeTables

    return NativeRun(program, NativeTables(program.words), "<input>", hosts, max_output, is_mapping, settings)


def held_text(run, runtime):
    if runtime == "python":
        return run._reading.text.data
    from sdt.runtime.native import _core

    return _core.text(run._handle)[0]


def outcome(program, runtime, data, chunk_size=None, max_output=None, is_mapping=False):
    """The output, with its segments if it is mapped; or the kind of error, with its messages and places."""
    run = start(program, runtime, max_output, is_mapping)
    size = chunk_size or len(data) or 1
    try:
        parts = [run.feed(data[index : index + size], False) for index in range(0, len(data), size)]
        output = b"".join([*parts, run.feed(b"", True)])
    except sdt.LimitError:
        return "limit"
    except sdt.InputError as error:
        return error.expected, [message for each in error.diagnostics for message in messages_in(each)]
    except sdt.SpecError as error:  # the readings of a spec with `later` disagree
        return None, [(error.message, (error.line, error.column))]
    return (output, memoryview(run.packed_segments()).cast("I").tolist()) if is_mapping else output


def messages_in(diagnostic):
    """Its message and those of its notes in the input, each with its line and column."""
    return [(each.message, each.place[1:3]) for each in (diagnostic, *diagnostic.notes) if each.place]


def check_twins(random, program, data):
    """The runtimes agree, however the input is cut, on the output and its source map or on the errors."""
    expected = outcome(program, "python", data, None, MOST_OUTPUT)
    for runtime, size in ("native", None), ("native", 1), (random.choice(["native", "python"]), random.randint(2, 9)):
        assert outcome(program, runtime, data, size, MOST_OUTPUT) == expected, (runtime, size, data)
    if isinstance(expected, bytes):
        native, python = (outcome(program, runtime, data, 5, MOST_OUTPUT, True) for runtime in ("native", "python"))
        assert native == python, data
        mapped = MappingRun(start(program, "native", MOST_OUTPUT, True), program)
        assert mapped.feed(data, True) == expected, data


def random_sentence(random, grammar, length):
    """Terminals that derive from the start symbol: about `length` of them if the grammar has as many."""
    shortest = _shortest_productions(grammar)
    sentence, pending, steps = [], [grammar.start], 4 * length
    while pending:
        symbol = pending.pop()
        if grammar.is_terminal(symbol):
            sentence.append(symbol)
            continue
        steps -= 1
        choices = [number for number in grammar.productions_of[symbol] if _ends(grammar, number, shortest)]
        if steps < 0 or len(sentence) + len(pending) > length:
            choices = [shortest[symbol]]
        elif not pending and len(choices) > 1:
            choices.remove(shortest[symbol])
        pending += reversed(grammar.productions[random.choice(choices)].right)
    return sentence


def _ends(grammar, number, shortest):
    return all(grammar.is_terminal(symbol) or symbol in shortest for symbol in grammar.productions[number].right)


def _shortest_productions(grammar):
    """For each nonterminal, a production that starts its shallowest derivation."""
    shortest = {}
    while found := {
        production.left: number
        for number, production in enumerate(grammar.productions)
        if production.left not in shortest and _ends(grammar, number, shortest)
    }:
        shortest |= found
    return shortest


def spelled(random, grammar, terminals):
    """A text for a spec from `random_spec`, its tokens and its comments."""
    text, tokens = random.choice(["", " "]), []
    for terminal in terminals:
        word = grammar.terminals[terminal].literal or random.choice("0123456789")
        tokens.append((terminal, len(text), len(text) + len(word)))
        text += word + random.choice(["", " ", " ", "\n ", " #note# "])
    return text, tokens, [match.span() for match in re.finditer("#note#", text)]


def mutated(random, data):
    """Bytes with a few slips: other line ends, bytes that are not UTF-8, parts left out or repeated."""
    data = bytearray(data)
    for _ in range(random.randint(1, 3)):
        at = random.randint(0, len(data))
        near = data[random.randint(0, len(data)) :][: random.randint(1, 8)]
        insert = random.choice([b"", b"", near, near, near, b"\n", b"\r\n", b"\r", b" ", b"\t", b"\xc3", "é".encode()])
        data[at : at + random.choice([0, 0, 1, 2])] = insert
    return bytes(data)
