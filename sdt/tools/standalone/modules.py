"""What merging has to know of one of sdt's own modules: its imports, its global names, and where they are used."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import NamedTuple, TypeGuard

_FUNCTIONS = (ast.FunctionDef, ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)


class GlobalName(NamedTuple):
    """What a global name stands for."""

    module: str
    name: str = ""  # empty for the module itself

    @property
    def is_ours(self) -> bool:
        return self.module.partition(".")[0] == "sdt"


class Module:
    def __init__(self, name: str) -> None:
        self.name = name
        self.text = _file_of(name).read_text(encoding="utf-8")
        self.tree = ast.parse(self.text)
        self.globals: dict[str, GlobalName] = {}
        self.imports: list[ast.stmt] = []  # the statements that merging removes
        self.needs_first: list[str] = []  # those of our modules that it imports as it loads
        self.needs_later: list[str] = []  # and those that it imports within functions
        for statement in self.tree.body:
            self._read(statement)

    def uses(self) -> Iterator[ast.Name | ast.FunctionDef | ast.ClassDef]:
        """Each node that defines or mentions a global name."""
        yield from (node for node in self.tree.body if isinstance(node, ast.FunctionDef | ast.ClassDef))
        pending: list[tuple[ast.AST, frozenset[str], bool]] = [(self.tree, frozenset(), False)]
        while pending:
            node, local_names, is_in_class = pending.pop()
            if isinstance(node, ast.Name):
                is_field = is_in_class and isinstance(node.ctx, ast.Store)
                if node.id in self.globals and node.id not in local_names and not is_field:
                    yield node
            elif isinstance(node, _FUNCTIONS):
                local_names |= _bound_within(node)
            is_in_class = is_in_class or isinstance(node, ast.ClassDef)
            pending += ((child, local_names, is_in_class) for child in ast.iter_child_nodes(node))

    def attributes_of(self, name: str) -> set[str]:
        """The x of every `name.x`."""
        attributes = (node for node in ast.walk(self.tree) if isinstance(node, ast.Attribute))
        return {node.attr for node in attributes if isinstance(node.value, ast.Name) and node.value.id == name}

    def _read(self, statement: ast.stmt) -> None:
        if isinstance(statement, ast.If) and ast.unparse(statement.test) == "TYPE_CHECKING":
            self.imports.append(statement)
            for inner in statement.body:
                self.globals |= _imported(inner)
        elif imported := _imported(statement):
            self.imports.append(statement)
            self.globals |= imported
            self.needs_first += (origin.module for origin in imported.values() if origin.is_ours)
        else:
            self.globals |= {name: GlobalName(self.name, name) for name in _defined(statement)}
            for node in ast.walk(statement):
                imported = _imported(node)
                if isinstance(node, ast.stmt) and any(origin.is_ours for origin in imported.values()):
                    self.imports.append(node)
                    self.globals |= imported
                    self.needs_later += (origin.module for origin in imported.values())


def _file_of(module: str) -> Traversable:
    path = files("sdt")
    *folders, last = module.split(".")[1:]
    for folder in folders:
        path /= folder
    return path / last / "__init__.py" if (path / last).is_dir() else path / f"{last}.py"


def _imported(node: ast.AST) -> dict[str, GlobalName]:
    if isinstance(node, ast.Import):
        return {alias.asname or alias.name: GlobalName(alias.name) for alias in node.names}
    if not isinstance(node, ast.ImportFrom):
        return {}
    imported = {}
    for alias in node.names:
        submodule = GlobalName(f"{node.module}.{alias.name}")
        is_submodule = submodule.is_ours and _file_of(submodule.module).is_file()
        imported[alias.asname or alias.name] = submodule if is_submodule else GlobalName(str(node.module), alias.name)
    return imported


def _defined(statement: ast.stmt) -> list[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return [statement.name]
    if isinstance(statement, ast.Assign | ast.AnnAssign):
        targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
        return [node.id for target in targets for node in ast.walk(target) if _is_stored(node)]
    return []


def _bound_within(function: ast.AST) -> set[str]:
    parameters = {node.arg for node in ast.walk(function) if isinstance(node, ast.arg)}
    return parameters | {node.id for node in ast.walk(function) if _is_stored(node)}


def _is_stored(node: ast.AST) -> TypeGuard[ast.Name]:
    return isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
