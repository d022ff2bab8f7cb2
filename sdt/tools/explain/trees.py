"""The tree of an input, as rows from the top down, and as the lines of `sdt explain SPEC tree`."""

from __future__ import annotations

from collections.abc import Iterator

from sdt.diagnostics import escape, quote
from sdt.tree import Node

_DEEPEST_INDENT = 40  # levels; a deeper node shows its depth as a number, so that the output stays linear
_PLACE_WIDTH = 7


def with_depths(root: Node) -> Iterator[tuple[Node, int]]:
    """The nodes of `walk`, each with its depth. None is kept, so memory grows only with the depth."""
    to_come = [1]  # at each level down to the current node, the count of nodes that are still to come
    for node in root.walk():
        while not to_come[-1]:
            to_come.pop()
        to_come[-1] -= 1
        yield node, len(to_come) - 1
        if not node.is_token:
            to_come.append(len(node.children))


def token_text(node: Node) -> str | None:
    """A token's text in quotes. None for a rule, and for a literal whose symbol says as much."""
    if not node.is_token:
        return None
    text = node.text
    quoted = quote(text, len(text))
    return None if quoted == node.symbol else quoted


def tree_lines(root: Node) -> Iterator[str]:
    """A line for each node: its line and column, its indented symbol, and a token's text."""
    for node, depth in with_depths(root):
        place = f"{node.line}:{node.column}".ljust(_PLACE_WIDTH)
        indent = "  " * depth if depth <= _DEEPEST_INDENT else f"{'  ' * _DEEPEST_INDENT}[{depth}] "
        text = token_text(node)
        yield f"{place} {indent}{escape(node.symbol)}" + (f" {text}" if text else "")
