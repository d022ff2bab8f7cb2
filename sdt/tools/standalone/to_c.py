"""`sdt build --to c`: one C file made of a preface, the C runtime's sources, the spec's tables and the entry points.

No code is generated. Apart from the names of the public functions and of the spec's files, all that comes from the
spec is the tables' numbers.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from importlib.resources import files

from sdt.compiler import Program
from sdt.tools.standalone.tables import filled_lines, refuse_what_needs_python, spec_file_names
from sdt.version import VERSION

_RUNTIME = files("sdt") / "runtime" / "native" / "c"
_OWN = files("sdt") / "tools" / "standalone" / "c"
_OWN_PARTS = ("messages.c", "report.c", "settings.c", "translate.c", "filter.c")  # each uses all that stands before it
_LOCAL_INCLUDE = re.compile(r'^#include "(.+)".*\n', re.MULTILINE)


def c_file(program: Program) -> str:
    refuse_what_needs_python(program)
    name = _function_name(program.sources[0].name)
    preface = _read_own("preface.h").replace("NAME_translate", name).replace("VERSION", VERSION)
    numbers = filled_lines((f"{word}," for word in program.words), indent="    ")
    names = "".join(f"    {_string_literal(file)},\n" for file in spec_file_names(program))
    tables = _titled(
        "the spec's tables",
        f"static const int32_t built_words[] = {{\n{numbers}}};\n\n"
        f"static const char *const built_spec_files[] = {{\n{names}}};\n",
    )
    rest = (_titled(file, _read_own(file)) for file in _OWN_PARTS)
    return "\n".join([preface, *_runtime_sources(), tables, *rest])


def _function_name(spec: str) -> str:
    """The name follows the spec's file name, and not the output's, so that one spec always builds to the same bytes."""
    stem = os.path.splitext(os.path.basename(spec))[0]
    name = "_".join([*re.findall(r"[A-Za-z0-9]+", stem), "translate"])
    return name if name[0].isalpha() and name != "translate" else f"spec_{name}"


def _string_literal(text: str) -> str:
    """Octal escapes leave no quote, trigraph or byte outside ASCII."""
    escaped = re.sub(rb"[^\w.-]", lambda match: b"\\%03o" % ord(match[0]), text.encode())
    return f'"{escaped.decode()}"'


def _runtime_sources() -> Iterator[str]:
    """The runtime's files, each once and after those that it includes."""
    seen = set()

    def with_includes(name: str) -> Iterator[str]:
        if name not in seen:
            seen.add(name)
            text = (_RUNTIME / name).read_text(encoding="utf-8")
            for included in _LOCAL_INCLUDE.findall(text):
                yield from with_includes(included)
            yield _titled(name, _LOCAL_INCLUDE.sub("", text))

    for name in sorted(file.name for file in _RUNTIME.iterdir()):
        if name.endswith(".c"):
            yield from with_includes(name)


def _read_own(name: str) -> str:
    return (_OWN / name).read_text(encoding="utf-8")


def _titled(title: str, code: str) -> str:
    return f"/* ---- {title} ".ljust(117, "-") + f" */\n\n{code.strip()}\n"
