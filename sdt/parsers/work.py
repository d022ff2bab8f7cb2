"""The count of steps that keeps a forest's time and memory within `limits.PARSE_WORK`."""

from __future__ import annotations

from sdt import limits
from sdt.errors import LimitError

NODE_STEPS = 4  # what a node costs; a step is about the time and memory of one pack
_ADVICE = "the grammar reads this input in too many ways; `sdt check` shows its conflicts"


class Work:
    """The steps that are left. `subject` starts the error's message."""

    __slots__ = ("left", "subject")

    def __init__(self, subject: str, allowance: int = 0) -> None:
        self.subject = subject
        self.left = limits.PARSE_WORK.value + allowance

    def spend(self, steps: int) -> None:
        self.left -= steps
        if self.left < 0:
            raise self.exhausted()

    def exhausted(self) -> LimitError:
        return LimitError(limits.PARSE_WORK.passed(self.subject, None, _ADVICE))
