"""What `sdt check` and `sdt explain` say about a spec."""

from sdt.analysis.checking import check_spec
from sdt.analysis.report import ConflictReport, Reading, Report

__all__ = ["ConflictReport", "Reading", "Report", "check_spec"]
