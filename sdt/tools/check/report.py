"""What `sdt check` finds, as data."""

from __future__ import annotations

from collections.abc import Mapping

from attrs import frozen

from sdt.diagnostics import Diagnostic, Place


@frozen
class ConflictReading:
    """One of the ways to go on at a conflict."""

    action: str  # "reduce", "shift" or "accept"
    rule: str  # with a dot where the parser stands
    within: str | None  # the spec's alternative, if the rule is only a part of it
    place: Place | None
    text: str | None = None  # a sentence that is read this way
    marked: str | None = None  # the sentence, with the dot and with brackets around the rule's stretch
    translation: str | None = None  # only if the other reading has the same text
    priority: int = 0  # the sum over the rules that it uses


@frozen
class ConflictReport:
    kind: str  # "shift/reduce", "reduce/reduce" or "endless"
    terminals: tuple[str, ...]  # the look-aheads on which it arises
    example: str  # if no text was found that reaches it, the names of tokens or symbols that do
    is_ambiguous: bool  # the example has both readings; False only means that no such text was found
    readings: tuple[ConflictReading, ...]
    fixes: tuple[str, ...]
    diagnostic: Diagnostic  # all of the above, as a message


@frozen
class Report:
    parser: str | None  # None if the spec cannot translate
    errors: tuple[Diagnostic, ...]  # why it cannot
    against_native: tuple[Diagnostic, ...]  # these three are empty if nothing stands in the way
    against_streaming: tuple[Diagnostic, ...]
    against_reversing: tuple[Diagnostic, ...]
    warnings: tuple[Diagnostic, ...]
    conflicts: tuple[ConflictReport, ...]  # those of the LR(1) table that nothing settles
    classes: Mapping[str, bool | None] | None  # if asked for; None for a class that the limits leave undecided
