"""From a spec to a Program. `passes.py` lists the passes in order, and `cache.py` spares them where it can.

Importing this package or the cache is cheap: the passes and their libraries load only when a spec is compiled.
"""

from typing import Any

from sdt.compiler.program import Program

__all__ = ["Program"]


def __getattr__(name: str) -> Any:
    if name != "compile_spec":
        raise AttributeError(name)
    from sdt.compiler.passes import compile_spec

    return compile_spec
