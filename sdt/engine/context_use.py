"""Which templates use context or layout. A spec with any is not reversible, and its calls count in ambiguity."""

from __future__ import annotations

from sdt.runtime.functions import BUILTINS
from sdt.scheme.lowering import Application, Copy, Lowered, Rewrite, walk
from sdt.scheme.scheme import Scheme
from sdt.scheme.template import NamedOf, Selection, SourceComments, TableCall


def uses_context(scheme: Scheme) -> bool:
    """A `%table`, `%gather` or `%width` that no template uses has no effect, and does not count."""
    return any(map(has_context, scheme.lowered))


def has_context(template: Lowered) -> bool:
    """Whether it has a named translation, a table, a choice, `error`, `length`, `comments` or layout."""
    return any(
        isinstance(node, NamedOf | TableCall | Selection | SourceComments)
        or (isinstance(node, Application) and not node.is_host and node.function not in BUILTINS)
        or (isinstance(node, Copy | Rewrite) and bool(node.naming.templates))
        for node in walk(template)
    )
