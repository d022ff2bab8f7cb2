"""`%function`, `%table` and `%gather` lines, and which of them an import brings.

Their names are common to all the files of a spec. Only a table's scopes, being rules, have keys that an import changes.
"""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence

from attrs import evolve

from sdt.frontend import ast
from sdt.frontend.reporting import spec_error

# For each directive, what it takes and an example.
USAGES = {
    "%function": ("the names of functions", "%function lookup"),
    "%table": ("one name, and then perhaps `in` and the rules that are its scopes", "%table variables in block"),
    "%gather": ("the names of translations", "%gather locals"),
}


def names_in(line: ast.Directive) -> list[ast.Name]:
    """All the words after the keyword. Raises SpecError if the line does not have its directive's form."""
    names = [value for value in line.values if isinstance(value, ast.Name)]
    has_bad_scopes = line.keyword == "%table" and len(names) > 1 and (names[1].text != "in" or len(names) == 2)
    if not names or len(names) < len(line.values) or has_bad_scopes:
        takes, example = USAGES[line.keyword]
        raise spec_error(f"{line.keyword} takes {takes}", line.place, f"write it like {example}")
    return names


def scopes_in(line: ast.Directive) -> list[ast.Name]:
    return names_in(line)[2:] if line.keyword == "%table" else []


def used_by(rules: Iterable[ast.Definition], lines: Sequence[ast.Directive]) -> list[ast.Directive]:
    """A line for each function, table or gathered name that `lines` declare and that one of the rules uses."""
    used = set[tuple[str, str]]().union(*map(ast.declared_names_used, rules if lines else ()))
    found = (
        line if line.keyword == "%table" else evolve(line, values=(name,))
        for line in lines
        for name in names_in(line)[: 1 if line.keyword == "%table" else None]
        if (line.keyword, name.text) in used
    )
    return list(dict.fromkeys(found))


def with_scope_among(keys: Container[str], lines: Iterable[ast.Directive]) -> Iterator[ast.Directive]:
    """A scope may make no call itself, as when its items are parameters, so a rule also brings these lines."""
    return (line for line in lines if any(scope.key in keys for scope in scopes_in(line)))


def rename_scopes(lines: Iterable[ast.Directive], keys: Mapping[str, Sequence[str]]) -> list[ast.Directive]:
    """Give each scope that is in `keys` its new keys, of which there may be none or several."""

    def rename(line: ast.Directive) -> ast.Directive:
        if line.keyword != "%table":
            return line
        scopes = [evolve(scope, key=key) for scope in scopes_in(line) for key in keys.get(scope.key, [scope.key])]
        return evolve(line, values=(*line.values[:2], *dict.fromkeys(scopes)) if scopes else line.values[:1])

    return list(dict.fromkeys(map(rename, lines)))
