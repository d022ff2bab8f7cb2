"""A reduction's named translations and changes to tables, as a frame of the stepper has them, in bounded size."""

from __future__ import annotations

from contextlib import suppress

from sdt.compiler.named_values import ValuePlan
from sdt.runtime.driver.render import BufferItem, OutputLimitError
from sdt.scheme.scheme import Scheme
from sdt.tools.playground.payloads import Json, without_middle
from sdt.tools.playground.watching import Effects, EndedScope, TableChange, WatchedInterpreter

_LONGEST_NAMED = 160  # characters that are shown of a named translation
_LARGEST_NAMED = 1 << 14  # bytes of one that is rendered at all, since a long one is carried through many reductions
_LONGEST_ENTRY = 40  # characters of a key or a value
_MOST_CHANGES = 12  # of one reduction
_MOST_UNDONE = 8  # keys of one scope


def named_json(scheme: Scheme, number: int, defined: list[list[BufferItem]], watched: WatchedInterpreter) -> list[Json]:
    """Those that the production has just defined, even if nothing reads them, and those that its left side carries.

    The scheme must have no lists of gathered texts.
    """
    production, template = scheme.grammar.productions[number], scheme.lowered[number]
    carried = scheme.carried.get(production.left, ())
    keys = ValuePlan(scheme, production, template).to_define
    values = {key.name: value for key, value in zip(keys, defined, strict=True)}
    values |= zip(carried, watched.values[len(watched.values) - len(carried) :], strict=True)
    own = {each.name for each in template.naming.templates}
    return [
        {
            "name": name,
            "text": _named_text(values[name], watched),
            "how": "gathered" if name in scheme.gathered else "defined" if name in own else "passed on",
        }
        for name in sorted(values)
    ]


def tables_json(scheme: Scheme, effects: Effects) -> Json:
    """`more` counts the changes that are left out."""
    return {
        "changes": [_change_json(scheme, change) for change in effects.changes[:_MOST_CHANGES]],
        "more": len(effects.changes[_MOST_CHANGES:]),
        "scopes": [_scope_json(scheme, scope) for scope in effects.scopes],
    }


def _named_text(value: list[BufferItem], watched: WatchedInterpreter) -> str | None:
    """None if it is too long to show."""
    with suppress(OutputLimitError):
        if sum(map(len, value)) <= _LARGEST_NAMED:
            return without_middle(watched.text_of_value(value).decode(), _LONGEST_NAMED)
    return None


def _change_json(scheme: Scheme, change: TableChange) -> Json:
    return {
        "table": scheme.tables[change.table].name,
        "method": change.method,
        "key": _entry_text(change.key),
        "value": _entry_text(change.value),
        "earlier": _entry_text(change.earlier),
    }


def _scope_json(scheme: Scheme, scope: EndedScope) -> Json:
    return {
        "table": scheme.tables[scope.table].name,
        "undone": [
            {"key": _entry_text(key), "value": _entry_text(value), "restored": _entry_text(restored)}
            for key, value, restored in scope.undone[:_MOST_UNDONE]
        ],
        "more": len(scope.undone[_MOST_UNDONE:]),
        "counter": scope.counter,
    }


def _entry_text(text: bytes | None) -> str | None:
    return None if text is None else without_middle(text.decode(), _LONGEST_ENTRY)
