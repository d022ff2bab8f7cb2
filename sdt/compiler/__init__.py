"""From a spec to a Program: choosing a parser, lowering the templates and packing the tables.

Importing this package is cheap; the builders are loaded when a spec is compiled.
"""

from sdt.compiler.program import Program, compile_spec

__all__ = ["Program", "compile_spec"]
