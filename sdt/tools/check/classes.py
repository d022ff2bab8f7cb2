"""The classes of the papers that a grammar belongs to. Declarations that settle conflicts do not count."""

from __future__ import annotations

from collections.abc import Callable

from sdt.errors import LimitError
from sdt.parsers import precedence, pushdown
from sdt.parsers.lr.classes import is_lalr1, is_lr, is_slr1
from sdt.scheme.grammar import Grammar


def classes_of(grammar: Grammar) -> dict[str, bool | None]:
    """None stands for a class that cannot be decided within the limits."""
    tests: dict[str, Callable[[], bool]] = {
        "lr0": lambda: is_lr(grammar, 0),
        "slr1": lambda: is_slr1(grammar),
        "lalr1": lambda: is_lalr1(grammar),
        "lr1": lambda: is_lr(grammar, 1),
        "lr2": lambda: is_lr(grammar, 2),
        "lpi": lambda: precedence.in_class(grammar, simultaneous=False),
        "lps": lambda: precedence.in_class(grammar, simultaneous=True),
        "pushdown": lambda: pushdown.in_class(grammar),
    }
    classes: dict[str, bool | None] = {}
    for name, test in tests.items():
        try:
            classes[name] = test()
        except LimitError:
            classes[name] = None
    return classes
