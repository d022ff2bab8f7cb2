"""Translators that stand alone: a spec's tables, with the sources of one of the two runtimes, in one file."""

from sdt.tools.standalone.tables import buildable_program
from sdt.tools.standalone.to_c import c_file
from sdt.tools.standalone.to_python import python_module

__all__ = ["buildable_program", "c_file", "python_module"]
