"""The bounds past which sdt refuses a job or leaves a part of it undone, and the one step counter.

A `Limit` can be raised from the environment; a plain number is fixed. Two kinds of number stand beside their code
instead: how hard a search tries before it settles for a lesser answer, and how much of a text a message shows.
"""

import os
from collections.abc import Callable
from typing import NamedTuple

from sdt.diagnostics import Diagnostic, Place
from sdt.errors import LimitError, SpecError


class Budget:
    """Counts down the steps that one piece of work may take.

    With a `refusal`, running out raises LimitError with that message. Without one, the work is a search that may give
    up, and `spend` tells it when to.
    """

    __slots__ = ("_refusal", "left")

    def __init__(self, steps: int, refusal: Callable[[], Diagnostic] | None = None) -> None:
        self.left = steps  # a hot loop may count on this field itself, and call `spend(0)` once it is negative
        self._refusal = refusal

    def spend(self, steps: int = 1) -> bool:
        """Whether the work may go on."""
        self.left -= steps
        if self.left >= 0:
            return True
        if self._refusal:
            raise LimitError(self._refusal())
        return False


class Limit(NamedTuple):
    variable: str
    default: int
    unit: str  # what is counted, as in "more than 1,000 <unit>"

    @property
    def value(self) -> int:
        setting = os.environ.get(self.variable)
        if not setting:
            return self.default
        if not (setting.isascii() and setting.isdigit() and len(setting) < 19):
            raise SpecError(Diagnostic(f"{self.variable} must be a whole number, not {setting!r}"))
        return int(setting)

    def passed(self, subject: str, place: Place | None = None, *advice: str) -> Diagnostic:
        """The message for going past the limit; `subject` is its start, as in "the parser needs"."""
        raising = f"to raise the limit, set the environment variable {self.variable}"
        return Diagnostic(f"{subject} more than {self.value:,} {self.unit}", place, (*advice, raising))

    def budget(self, subject: str, place: Place | None = None, *advice: str) -> Budget:
        """A counter of this many steps, which refuses with the message of `passed`."""
        return Budget(self.value, lambda: self.passed(subject, place, *advice))


SPEC_SIZE = Limit("SDT_MAX_SPEC_SIZE", 1_000_000, "characters")
SPEC_NESTING = Limit("SDT_MAX_NESTING", 60, "levels of nesting")
REPETITION = Limit("SDT_MAX_REPETITION", 2_000, "repetitions")
RULE_INSTANCES = Limit("SDT_MAX_INSTANCES", 2_000, "instances of rules with parameters")
GRAMMAR_SIZE = Limit("SDT_MAX_GRAMMAR_SIZE", 1_000_000, "symbols")
DFA_STATES = Limit("SDT_MAX_DFA_STATES", 10_000, "DFA states")
LR_STATES = Limit("SDT_MAX_LR_STATES", 20_000, "LR states")
LR_CELLS = Limit("SDT_MAX_LR_CELLS", 30_000_000, "cells in its table")
LR_WORK = Limit("SDT_MAX_LR_WORK", 10_000_000, "steps to build")
LABELLED_WORK = Limit("SDT_MAX_PRECEDENCE_WORK", 3_000_000, "steps to build")
PARSE_WORK = Limit("SDT_MAX_WORK", 5_000_000, "steps beyond the allowance for each token")
MEMORY = Limit("SDT_MAX_MEMORY", 0, "MiB of memory")  # 0 leaves the bound to the system; see `memory.py`
INPUT_ERRORS = Limit("SDT_MAX_ERRORS", 20, "errors")
TRANSLATIONS = Limit("SDT_MAX_TRANSLATIONS", 10_000, "translations")
PLAYGROUND_TIME = Limit("SDT_MAX_PLAY_SECONDS", 20, "seconds")
PLAYGROUND_MEMORY = Limit("SDT_MAX_PLAY_MEMORY", 1_024, "MiB of memory")

# Unless `max_output` is given, one input's output is at most the allowance plus the factor times the input read so far.
OUTPUT_ALLOWANCE = 67108864  # bytes; `runtime/native/c/table_format.h` has the same three numbers
OUTPUT_FACTOR = 1000
MARKERS_PER_BYTE = 1000  # layout markers that rendering follows for each byte of text, beyond OUTPUT_ALLOWANCE of them

SPEC_ERRORS = 20  # reported for one spec
NUMBER_DIGITS = 9  # of a number in a spec, so that it fits a word of the tables
INLINED_VARIANTS = 4096  # productions that one alternative may become, even where a helper rule would conflict
PICKLE_READINGS = 5_000  # ways that are tried to link the files of a pickle from release 0.1.0
RECOVERY_DEPTH = 50_000  # open brackets, past which no further error is looked for in an input
RECOVERY_TOKEN = 1 << 20  # bytes of one unfinished token, past which no further error is looked for
HOST_TOKEN_SPACING = 1 << 20  # lines, and columns, of white space that is put between two of a host's tokens
CACHE_ENTRIES = 200
CACHE_BYTES = 64 << 20
RANDOM_SENTENCE_NODES = 20_000  # in a random test's derivation; a spec's shortest sentence may be astronomically long
RANDOM_TEST_OUTPUT = 1 << 20  # bytes; templates that repeat an item can double it at each level
PLAYGROUND_REQUEST = 2 << 20  # bytes of spec and input
PLAYGROUND_OUTPUT = 1 << 20  # bytes
PLAYGROUND_STEPS = 1_000  # reductions that the stepper shows
PLAYGROUND_NODES = 2_000  # that the tree shows
PLAYGROUND_TRANSFER_TIME = 20  # seconds for a request to arrive, and again for its answer to leave


def output_limit(max_output: int | None, bytes_read: int) -> int:
    return OUTPUT_ALLOWANCE + OUTPUT_FACTOR * bytes_read if max_output is None else max_output


def most_input_errors() -> int:
    return max(1, INPUT_ERRORS.value)
