"""Fixtures for all tests: a private cache, the two runtimes, and the public test files."""

from pathlib import Path

import pytest


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SDT_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(params=["native", "python"])
def runtime(request, monkeypatch):
    """Run the test on each runtime, subprocesses included. It applies to translators loaded during the test."""
    if request.param == "native":
        pytest.importorskip("sdt.runtime.native._core", reason="the C runtime is not built")
        monkeypatch.delenv("SDT_PURE_PYTHON", raising=False)
    else:
        monkeypatch.setenv("SDT_PURE_PYTHON", "1")
    return request.param


@pytest.fixture(scope="session")
def shared():
    """The folder of public test files beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("../shared is absent")
    return folder
