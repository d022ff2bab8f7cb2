"""The one budget of an input's report, and each error's share of it.

It counts steps, never time, so a report is the same on every machine, on both runtimes and for any size of chunks. A
step takes about as long as one shift or reduction in Python. Reading the valid text between errors is not charged.

The first errors get large shares, and later ones less and less. An error that has used its share is still repaired,
from a reserve, but by a narrower search with shorter parse checks.
"""

from __future__ import annotations

from sdt import limits

BYTES_PER_STEP = 16  # of text that is scanned

_STEPS_PER_MESSAGE = 14_000  # the whole budget has this many for each error that may be reported
_RESERVE_PER_MESSAGE = 7_000  # the part of them that no share may take
_LARGEST_SHARE = 60_000
_LEAST_SHARE = 1_000
_OVERDRAFT = 2_000  # steps past its share, after which an error's search is at its narrowest


class ReportBudget(limits.Budget):
    """It grows with SDT_MAX_ERRORS, so that whoever asks for more errors gets them."""

    def __init__(self) -> None:
        messages = max(limits.most_input_errors(), limits.INPUT_ERRORS.default)
        super().__init__(messages * _STEPS_PER_MESSAGE)
        self._reserve = messages * _RESERVE_PER_MESSAGE
        self._share_ends = self.left

    def start_error(self) -> None:
        """Give the next error its share: half of what is left above the reserve."""
        self._share_ends = self.left - min(max((self.left - self._reserve) // 2, _LEAST_SHARE), _LARGEST_SHARE)

    def start_explanation(self) -> None:
        """Leave the search for an error's cause a share, even if the search for its repair has taken all."""
        self._share_ends = min(self._share_ends, self.left - _LEAST_SHARE)

    @property
    def is_within_share(self) -> bool:
        return self.left > max(0, self._share_ends)

    @property
    def is_within_overdraft(self) -> bool:
        return self.left > max(0, self._share_ends - _OVERDRAFT)

    @property
    def is_spent(self) -> bool:
        return self.left <= 0
