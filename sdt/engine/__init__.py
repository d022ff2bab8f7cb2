"""Running a Program: on the C runtime where that is possible, else on the Python one.

`engine.py` starts a `Run` for each input: in C (`native_run.py`, with `handover.py` for errors), in Python
(`runtime/run.py`), or over a parse forest (`forest_run.py`, with `ambiguity/`). The other ways in and out are
`tree_run.py`, `trace.py`, `host_tokens.py`, `source_mapping.py`, `reverse/` and `unparser.py`.
"""

from sdt.engine.engine import Engine
from sdt.files.streams import Run

__all__ = ["Engine", "Run"]
