"""Running a Program: on the C runtime where that is possible, else on the Python one.

`engine.py` picks the runtime, and starts a `native_run.py`, a `runtime/run.py` or a `forest_run.py` for each input.
Beside them stand the other ways in and out: `trace.py`, `host_tokens.py`, `source_mapping.py` and `reverse/`.
"""

from sdt.engine.engine import Engine
from sdt.files.streams import Run

__all__ = ["Engine", "Run"]
