"""From a spec to a Program. `passes.py` lists the passes in order, and `cache.py` spares them where it can.

Importing this package or the cache is cheap: the passes and their libraries load only when a spec is compiled.
"""

from sdt.compiler.program import Program

__all__ = ["Program"]
