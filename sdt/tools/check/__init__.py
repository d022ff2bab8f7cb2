"""What `sdt check` and `sdt explain` say about a spec."""

from sdt.tools.check.checking import check_spec
from sdt.tools.check.report import ConflictReading, ConflictReport, Report

__all__ = ["ConflictReading", "ConflictReport", "Report", "check_spec"]
