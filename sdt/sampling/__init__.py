"""Testing a spec on random sentences of its own source language."""

from sdt.sampling.trial import Trial, run_trial

__all__ = ["Trial", "run_trial"]
