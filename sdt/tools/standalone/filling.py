"""Laying out the numbers of the tables."""

from __future__ import annotations

import re
from collections.abc import Iterable

_WIDTH = 120


def filled_lines(items: Iterable[str], indent: str) -> str:
    """As many items on each line as fit. `textwrap` would take seconds over a large grammar's tables."""
    lines = re.findall(rf"(.{{1,{_WIDTH - len(indent)}}})(?: |$)", " ".join(items))
    return "".join(f"{indent}{line}\n" for line in lines)
