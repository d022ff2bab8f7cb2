"""Running a compiled spec: on the C runtime where that is possible, else on the Python one."""

from sdt.engine.engine import Engine
from sdt.files.streams import Run

__all__ = ["Engine", "Run"]
