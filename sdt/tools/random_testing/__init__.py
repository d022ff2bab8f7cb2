"""`sdt test --random`: property-based testing of a spec on random sentences of its own source language."""

from sdt.tools.random_testing.runner import RandomTestResult, run_random_tests

__all__ = ["RandomTestResult", "run_random_tests"]
