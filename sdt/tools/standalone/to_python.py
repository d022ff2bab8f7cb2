"""`sdt build --to python`: the linked Python runtime, with one spec's tables.

Apart from the quoted names of its files, all that comes from the spec is numbers, so none of it can become code.
"""

from __future__ import annotations

import json
from collections.abc import Iterator
from itertools import groupby

from sdt.compiler import Program
from sdt.runtime.table_format import Words
from sdt.tools.standalone.linker import link_modules
from sdt.tools.standalone.tables import filled_lines, spec_file_names
from sdt.version import VERSION

_PUBLIC = ["Error", "InputError", "LimitError", "Reject", "SpecError", "main", "translate"]
_PLACEHOLDER = '\n_PACKED_TABLES = ""\n'
_FILES_PLACEHOLDER = "\n_SPEC_FILES: list[str] = []\n"

_HEAD = f'''"""A translator made by `sdt build` {VERSION}. To change it, change its spec and build it again.

It needs Python 3.11 or later, and only the standard library. Threads may share it.

    translate(text, functions=None, max_output=None, *, name="<input>", tables=None, width=None) -> str

raises InputError, with `line`, `column` and `expected`, for a text that is not in the source language, and LimitError
if the output passes its limit. `functions` is a mapping or an object that has the spec's `%function` names; these may
raise Reject. `name` is the text's in messages. `tables` gives entries to the spec's `%table`s, as a mapping of
mappings, and `width` overrides `%width`. As a program it is a filter:

    python THIS_FILE [INPUT] [--encoding NAME] [--max-output SIZE] [--set TABLE.KEY=VALUE] [--width N]

What follows is sdt's Python runtime (MIT licence), a module at a time. The tables and the public functions come last.
"""

'''

_TAIL = f"""

__all__ = {json.dumps(_PUBLIC)}

if __name__ == "__main__":
    raise SystemExit(main())
"""


def python_module(program: Program) -> str:
    code = link_modules("sdt.tools.standalone.python_entry")
    code = code.replace(_FILES_PLACEHOLDER, _FILES_PLACEHOLDER.replace("[]\n", f"{spec_file_names(program)!a}\n"))
    tables = filled_lines(_run_length_encoded(program.words), indent="")
    return _HEAD + code.replace(_PLACEHOLDER, f'\n_PACKED_TABLES = """\n{tables}"""\n') + _TAIL


def _run_length_encoded(words: Words) -> Iterator[str]:
    for word, run in groupby(words):
        count = len(list(run))
        yield f"{word}*{count}" if count > 1 else str(word)
