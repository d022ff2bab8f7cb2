"""What error recovery asks of a parse beyond `protocol.Parse`. A `TableParse` has shortcuts; the others do without."""

from __future__ import annotations

from sdt.limits import Budget
from sdt.runtime.lr_parser import TableParse
from sdt.runtime.protocol import END, members
from sdt.runtime.reader import Reader

_STEPS_PER_TRIAL = 10  # of one terminal, on a parser without tables
_PRODUCTIONS_PER_DEARNESS = 600


def terminal_classes(reader: Reader, budget: Budget) -> list[int]:
    """The terminals that a reader can take, as masks. After any terminal of one mask, the same input may follow."""
    parse = reader.parse
    if isinstance(parse, TableParse):
        trial = parse.fork()
        classes = trial.terminal_classes()
        budget.spend(len(classes) + 2 * trial.undone_reductions)
        return classes
    candidates = parse.candidates() | 1 << END
    budget.spend(_STEPS_PER_TRIAL * _dearness(reader) * candidates.bit_count())
    return [1 << terminal for terminal in members(candidates) if parse.fork().advance(terminal)]


def parsing_steps(reader: Reader) -> int:
    """The work of a reader's parser since the reader was forked."""
    parse = reader.parse
    if isinstance(parse, TableParse):
        return len(parse.events) + parse.undone_reductions
    return 2 * _dearness(reader) * len(reader.tokens)


def configuration_of(reader: Reader) -> tuple[object, ...] | None:
    """A key such that readers which share it read on alike. None for a parser that cannot tell."""
    parse = reader.parse
    return (reader.position, parse.stack_key(), reader.offside_state) if isinstance(parse, TableParse) else None


def _dearness(reader: Reader) -> int:
    """A parser without tables does not tell its work, which for Earley's grows with the grammar."""
    return 1 + len(reader.tables.rules) // _PRODUCTIONS_PER_DEARNESS
