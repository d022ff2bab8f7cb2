"""The pool of strings that tables refer to by number."""

from __future__ import annotations

from itertools import accumulate


class StringPool:
    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}

    def number(self, text: str) -> int:
        return self._numbers.setdefault(text, len(self._numbers))

    def sections(self) -> tuple[list[int], list[int]]:
        """The bounds and the bytes."""
        encoded = [text.encode() for text in self._numbers]
        return list(accumulate(map(len, encoded), initial=0)), list(b"".join(encoded))
