"""What `sdt check` and `sdt explain` say about a spec."""

from sdt.tools.check.checking import check_spec
from sdt.tools.check.report import ConflictReport, Reading, Report

__all__ = ["ConflictReport", "Reading", "Report", "check_spec"]
