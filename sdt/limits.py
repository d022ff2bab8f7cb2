"""Every bound on work and size. Each is set far above real use and can be raised from the environment."""

import os
from typing import NamedTuple

from sdt.diagnostics import Diagnostic, Place
from sdt.errors import SpecError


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
INPUT_ERRORS = Limit("SDT_MAX_ERRORS", 20, "errors")
TRANSLATIONS = Limit("SDT_MAX_TRANSLATIONS", 10_000, "translations")
PLAYGROUND_TIME = Limit("SDT_MAX_PLAY_SECONDS", 20, "seconds")
PLAYGROUND_MEMORY = Limit("SDT_MAX_PLAY_MEMORY", 1_024, "MiB of memory")
