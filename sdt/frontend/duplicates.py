"""Finding the copies of one definition that imports have brought by different routes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Mapping

from sdt.frontend import ast


def source_of(definition: ast.Definition) -> Hashable:
    """Equal for the copies of one text. `%override` and `%extend` make it another."""
    return definition.origin or definition.name.place, tuple(choice.place for choice in definition.choices)


def copies_among(definitions: Mapping[str, ast.Definition]) -> list[list[str]]:
    """The sets of keys whose definitions have one source and refer only to copies of each other, each in order.

    This is partition refinement, as in minimising a DFA, so rules may be recursive.
    """
    sources = {key: source_of(definition) for key, definition in definitions.items()}
    counts = Counter(sources.values())
    uses = {key: ast.keys_used_by(definitions[key]) for key, source in sources.items() if counts[source] > 1}
    classes = _numbered({key: sources[key] for key in uses})
    while True:
        refined = _numbered({key: (classes[key], *(classes.get(used, used) for used in uses[key])) for key in uses})
        if refined == classes:
            break
        classes = refined
    members: dict[int, list[str]] = {}
    for key, number in classes.items():
        members.setdefault(number, []).append(key)
    return [keys for keys in members.values() if len(keys) > 1]


def _numbered(signatures: Mapping[str, Hashable]) -> dict[str, int]:
    numbers: dict[Hashable, int] = {}
    return {key: numbers.setdefault(signature, len(numbers)) for key, signature in signatures.items()}
