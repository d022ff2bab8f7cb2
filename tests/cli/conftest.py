import sys
from typing import NamedTuple

import pytest

from sdt.cli import main
from tests.support.command import REWRITE, SWAP


class Finished(NamedTuple):
    status: int
    output: bytes
    errors: str


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The current folder, which holds swap.sdt and rewrite.sdt."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "swap.sdt").write_text(SWAP)
    (tmp_path / "rewrite.sdt").write_text(REWRITE)
    return tmp_path


@pytest.fixture
def command(folder, capfdbinary, monkeypatch):
    """Run a command line in this process."""
    monkeypatch.setattr(sys, "path", sys.path.copy())

    def run(*words):
        try:
            status = main(words)
        except SystemExit as exit:
            status = exit.code
        output, errors = capfdbinary.readouterr()
        return Finished(status, output, errors.decode())

    return run
