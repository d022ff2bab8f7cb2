"""`sdt check`: static analysis of a spec.

`report` is the entry point, and gathers `lints` and `conflicts`. A conflict is explained by
`counterexamples`, which start from shortest `viable_prefixes` and are completed by `lr_simulation`, and by `fixes`.
"""

from sdt.tools.check.conflicts import ConflictReading, ConflictReport
from sdt.tools.check.report import Report, check_spec

__all__ = ["ConflictReading", "ConflictReport", "Report", "check_spec"]
