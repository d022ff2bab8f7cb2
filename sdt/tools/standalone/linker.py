"""Links one of sdt's modules, and all that it imports from sdt, into the text of a single module.

The modules are concatenated in dependency order, with their code and comments as they stand and their imports gathered
at the top. Nothing is renamed, so a global name must mean the same in all of them; linking fails if one does not.
An import from sdt must have the form `from sdt.x import y`, and stand at the top level or under `if TYPE_CHECKING`.
"""

from __future__ import annotations

import ast
import builtins
from collections.abc import Iterable
from graphlib import TopologicalSorter
from importlib.resources import files
from importlib.resources.abc import Traversable


class NameClashError(Exception):
    """Two of the linked modules give one global name different meanings: a bug in sdt, never in a spec."""


def link_modules(entry: str) -> str:
    """The text of the linked module, in which `entry` comes last."""
    modules: dict[str, _LinkedModule] = {}
    names = [entry]
    for name in names:
        if name not in modules:
            modules[name] = _LinkedModule(name)
            names += modules[name].dependencies
    _require_unique_names(modules.values())
    imports = {"from types import SimpleNamespace"}.union(*(module.library_imports for module in modules.values()))
    imported_whole = {name for module in modules.values() for name in module.imported_whole}
    order = TopologicalSorter({name: module.dependencies for name, module in modules.items()}).static_order()
    sections = (modules[name].section(name in imported_whole) for name in order)
    future = "from __future__ import annotations"
    return "\n\n".join([future, "\n".join(sorted(imports - {future})) + "\n", *sections])


class _LinkedModule:
    """One module's text, and what its top-level statements import and define."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.dependencies: list[str] = []  # the modules of sdt that it imports from
        self.imported_whole: list[str] = []  # those of them that it uses as `module.name`
        self.library_imports: list[str] = []  # a statement for each name that it takes from the standard library
        self.globals: list[tuple[str, str]] = []  # each global name, with the qualified name of what it stands for
        text = _file_of(name).read_text(encoding="utf-8")
        tree = ast.parse(text)
        self._docstring = ast.get_docstring(tree) or ""
        dropped = tree.body[:1] if self._docstring else []
        for statement in tree.body:
            if isinstance(statement, ast.Import | ast.ImportFrom):
                self._note_import(statement)
                dropped.append(statement)
            elif isinstance(statement, ast.If) and ast.unparse(statement.test) == "TYPE_CHECKING":
                for inner in statement.body:
                    assert isinstance(inner, ast.Import | ast.ImportFrom)
                    self._note_import(inner)
                dropped.append(statement)
            elif (defined := _names_defined_by(statement)) == ["__all__"]:
                dropped.append(statement)
            else:
                self.globals += ((each, f"{name}.{each}") for each in defined)
        lines = text.split("\n")
        for statement in reversed(dropped):
            del lines[statement.lineno - 1 : statement.end_lineno]
        self._code = "\n".join(lines).strip()

    def section(self, is_imported_whole: bool) -> str:
        """The module's part of the linked text. Its docstring becomes a comment."""
        heading = [f"---- {self.name} ".ljust(118, "-"), *self._docstring.splitlines()]
        parts = ["\n".join(f"# {line}".rstrip() for line in heading), self._code]
        if is_imported_whole:
            parts.append(f"\n{self.name.rpartition('.')[2]} = SimpleNamespace(**globals())  # stands for the module")
        return "\n\n".join(parts) + "\n"

    def _note_import(self, statement: ast.Import | ast.ImportFrom) -> None:
        source = statement.module if isinstance(statement, ast.ImportFrom) else None
        for alias in statement.names:
            qualified = f"{source}.{alias.name}" if source else alias.name
            if not (source and qualified.startswith("sdt.")):
                self.library_imports.append(f"from {source} " * bool(source) + f"import {ast.unparse(alias)}")
                self.globals.append((alias.asname or alias.name, qualified))
            elif alias.asname:
                raise NameClashError(f"{self.name} imports {qualified} under another name")
            elif _file_of(qualified).is_file():
                self.dependencies.append(qualified)
                self.imported_whole.append(qualified)
                self.globals.append((alias.name, qualified))
            else:
                self.dependencies.append(source)


def _require_unique_names(modules: Iterable[_LinkedModule]) -> None:
    meanings = {name: f"builtins.{name}" for name in dir(builtins)}
    for module in modules:
        for name, meaning in module.globals:
            if meanings.setdefault(name, meaning) != meaning:
                raise NameClashError(f"`{name}` is both {meanings[name]} and {meaning}; rename one of them")


def _names_defined_by(statement: ast.stmt) -> list[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return [statement.name]
    if not isinstance(statement, ast.Assign | ast.AnnAssign):
        return []
    targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
    return [node.id for target in targets for node in ast.walk(target) if isinstance(node, ast.Name)]


def _file_of(module: str) -> Traversable:
    return files("sdt").joinpath("/".join(module.split(".")[1:]) + ".py")
