"""A fixture for specs of several files."""

import pytest

import sdt


@pytest.fixture
def load(tmp_path):
    """Loads a text as main.sdt. Each further keyword is a file beside it."""

    def load(text, functions=None, **files):
        for name, content in {"main": text, **files}.items():
            (tmp_path / f"{name}.sdt").write_text(content)
        return sdt.load(tmp_path / "main.sdt", "lr", functions)

    return load
