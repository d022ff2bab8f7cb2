"""Testing a spec on random sentences of its own source language."""

from sdt.tools.random_testing.runner import Trial, run_trial

__all__ = ["Trial", "run_trial"]
