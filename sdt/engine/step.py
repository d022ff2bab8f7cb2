"""What a trace hands to its callers."""

from typing import NamedTuple


class Step(NamedTuple):
    """One reduction of a trace. Everything counts from 1."""

    step: int
    rule: int  # the alternative, in the spec's order
    group: str
    position: int  # of the new symbol in the input string
    symbol: str
    span: tuple[int, int]  # its first and last output symbols; if it has none, the last is before the first
    output: list[str]  # the whole buffer
