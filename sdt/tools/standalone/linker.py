"""One of sdt's modules and all that it imports, as a single module with their code and comments as they stand.

Their global names come to share one namespace. Where two clash, the later is given its module's name as a suffix.
"""

from __future__ import annotations

import ast
import builtins
import re
from collections.abc import Iterator, Sequence
from graphlib import TopologicalSorter
from itertools import accumulate, groupby

from sdt.tools.standalone.modules import GlobalName, Module

_NAMESPACE = GlobalName("types", "SimpleNamespace")  # stands in for one of our modules that is imported whole
_NOT_NEEDED = (GlobalName("__future__", "annotations"), GlobalName("typing", "TYPE_CHECKING"))


def merge_modules(entry: str, kept_names: Sequence[str]) -> str:
    """`kept_names` are never renamed in the entry, or else in the first module that has them."""
    merger = _Merger(_load_in_order(entry), entry, kept_names)
    return "\n\n".join([merger.imports(), *map(merger.section, merger.modules.values())])


def _load_in_order(entry: str) -> dict[str, Module]:
    """Each comes after those that it needs to load, and the entry comes last."""
    modules: dict[str, Module] = {}
    names = [entry]
    for name in names:
        if name not in modules:
            modules[name] = Module(name)
            names += modules[name].needs_first + modules[name].needs_later
    needs = {name: modules[name].needs_first for name in sorted(modules)} | {entry: sorted(modules.keys() - {entry})}
    return {name: modules[name] for name in TopologicalSorter(needs).static_order()}


class _Merger:
    def __init__(self, modules: dict[str, Module], entry: str, kept_names: Sequence[str]) -> None:
        self.modules = modules
        self._names: dict[GlobalName, str] = {}  # in the merged module
        self._taken = set(dir(builtins))
        for module in (modules[entry], *modules.values()):
            for name in kept_names:
                if name in module.globals:
                    self._claim(name, self._definition(module.globals[name]))
        self._claim(_NAMESPACE.name, _NAMESPACE)
        for module in modules.values():
            for name, origin in module.globals.items():
                self._claim(name, self._definition(origin))

    def imports(self) -> str:
        lines = ["from __future__ import annotations", ""]
        foreign = sorted(origin for origin in self._names if not origin.is_ours and origin not in _NOT_NEEDED)
        lines += (f"import {self._spelling(origin)}" for origin in foreign if not origin.name)
        for module, origins in groupby((origin for origin in foreign if origin.name), lambda origin: origin.module):
            lines.append(f"from {module} import {', '.join(map(self._spelling, origins))}")
        return "\n".join(lines) + "\n"

    def section(self, module: Module) -> str:
        description = ast.get_docstring(module.tree) or ""
        heading = [f"---- {module.name} ".ljust(118, "-"), *description.splitlines()]
        parts = ["\n".join(f"# {line}".rstrip() for line in heading), self._code(module)]
        if GlobalName(module.name) in self._names:
            parts.append(self._namespace(module))
        return "\n\n".join(parts) + "\n"

    def _definition(self, origin: GlobalName) -> GlobalName:
        """Where a name is defined that one module passes on from another."""
        while origin.name and origin.module in self.modules:
            if (source := self.modules[origin.module].globals[origin.name]) == origin:
                break
            origin = source
        return origin

    def _claim(self, name: str, origin: GlobalName) -> None:
        if origin not in self._names:
            while name in self._taken:
                suffix = "_" + origin.module.rpartition(".")[2]
                name += suffix.upper() if name.isupper() else suffix
            self._names[origin] = name
            self._taken.add(name)

    def _merged_name(self, module: Module, name: str) -> str:
        return self._names[self._definition(module.globals[name])]

    def _spelling(self, origin: GlobalName) -> str:
        own, merged = origin.name or origin.module, self._names[origin]
        return own if own == merged else f"{own} as {merged}"

    def _namespace(self, module: Module) -> str:
        whole = GlobalName(module.name)
        used = {
            attribute
            for user in self.modules.values()
            for name, origin in user.globals.items()
            if origin == whole
            for attribute in user.attributes_of(name)
        }
        members = "".join(f"    {name}={self._merged_name(module, name)},\n" for name in module.globals if name in used)
        return f"{self._names[whole]} = {self._names[_NAMESPACE]}(\n{members})"

    def _code(self, module: Module) -> str:
        code = bytearray(module.text.encode())
        for start, stop, replacement in sorted(self._edits(module), reverse=True):
            code[start:stop] = replacement.encode()
        return code.decode().strip()

    def _edits(self, module: Module) -> Iterator[tuple[int, int, str]]:
        """Imports and the docstring go; names that clash change. Offsets count bytes, as those of `ast` do."""
        code = module.text.encode()
        line_starts = [0, *accumulate(map(len, code.splitlines(keepends=True)))]
        removed = module.imports + (module.tree.body[:1] if ast.get_docstring(module.tree) else [])
        for statement in removed:
            yield line_starts[statement.lineno - 1], line_starts[statement.end_lineno or statement.lineno], ""
        for node in module.uses():
            name = node.id if isinstance(node, ast.Name) else node.name
            if (merged := self._merged_name(module, name)) != name:
                start = line_starts[node.lineno - 1] + node.col_offset
                found = re.compile(rb"(?:def |class )?(%b)\b" % name.encode()).match(code, start)
                assert found, f"{name} is not at {module.name}:{node.lineno}"
                yield *found.span(1), merged
